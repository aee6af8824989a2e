//! The paths of members, as places in a tree.

pub(super) use crate::container::normal;

/// The folders above a normal path, from the outermost on, and then the path itself.
pub(super) fn prefixes(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let above = memchr::memchr_iter(b'/', path).map(|slash| &path[..slash]);
    std::iter::once(&path[..0]).chain(above).chain((!path.is_empty()).then_some(path))
}
