//! Where an entry stands in a file.

/// Names one member of an archive, in any [`Archive`](crate::Archive) that has the same file open.
/// Ids rise in the order of the members, but not in steps of one. An append changes none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MemberId {
    /// Which table of the file, and which entry of that.
    pub(super) part: u32,
    pub(super) entry: u32,
}
