//! What an archive shows of the paths that an append replaces, so that only changes are written.
//!
//! Size and time prove nothing: a file is unchanged only if its bytes are. Reading those also
//! checks all that the new snapshot will rest on.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::feed::OpenFile;
use super::names::{normal, prefixes};
use crate::container::{Kind, Member};
use crate::error::Result;
use crate::os;
use crate::read::{MemberId, Past, Playback, Shown, Span};
use crate::write::Stop;

const BUFFER: usize = 128 << 10;

pub(super) struct Baseline {
    past: Arc<Past>,
    playback: Playback,
    /// By normal path, all that has not been met again yet. See [`Past::shown_under`].
    unmet: HashMap<Vec<u8>, Option<Shown<'static>>>,
    /// The files with several names that are unchanged, by the normal path of the first.
    linked: HashMap<Vec<u8>, MemberId>,
    buffer: Vec<u8>,
}

/// How a member compares with what the archive has under its name.
pub(super) enum Verdict {
    Unchanged,
    /// With the bytes of the file that it replaces, if there is one.
    Changed(Option<Range<u64>>),
}

impl Baseline {
    /// For an append of `roots`, and all under them.
    pub(super) fn new<'a>(past: &Arc<Past>, roots: impl Iterator<Item = &'a [u8]>) -> Result<Self> {
        let mut unmet = HashMap::new();
        for root in roots.map(normal) {
            past.shown_under(&root, &mut unmet)?;
            for above in prefixes(&root).filter(|above| (1..root.len()).contains(&above.len())) {
                if past.is_in_the_way(above)? {
                    unmet.insert(above.to_vec(), None);
                }
            }
        }
        let (playback, buffer) = (Playback::new(past), vec![0; BUFFER]);
        Ok(Self { past: past.clone(), playback, unmet, linked: HashMap::new(), buffer })
    }

    /// Compares `member`, whose bytes `source` has if they can be read twice.
    pub(super) fn judge(
        &mut self,
        member: &Member,
        source: Option<&OpenFile>,
        stop: &Stop,
    ) -> Result<Verdict> {
        let path = normal(member.path());
        let Some(Some(old)) = self.unmet.get(&path).cloned() else {
            return Ok(Verdict::Changed(None));
        };
        let is_same = *old.member == *member
            && match (member.kind(), source) {
                (Kind::File, Some(source)) => self.has(old.range.clone(), source, stop)?,
                (Kind::File, None) => false,
                (Kind::Hardlink, _) => {
                    let first = member.target().and_then(|first| self.linked.get(&normal(first)));
                    first.is_some_and(|&first| self.past.file_of(old.id) == Some(first))
                }
                _ => true,
            };
        if !is_same {
            return Ok(Verdict::Changed(Some(old.range).filter(|range| !range.is_empty())));
        }
        self.meet(member.path());
        self.linked.extend(source.and_then(|it| it.status.link_id()).map(|_| (path, old.id)));
        Ok(Verdict::Unchanged)
    }

    /// Notes that the new snapshot has `path`.
    pub(super) fn meet(&mut self, path: &[u8]) {
        self.unmet.remove(&normal(path));
    }

    /// The paths that the new snapshot lacks.
    pub(super) fn into_unmet(self) -> Vec<Vec<u8>> {
        let mut paths: Vec<_> = self.unmet.into_keys().collect();
        paths.sort_unstable();
        paths
    }

    /// Whether the file is `range` of the archive's bytes. One that cannot be read is not.
    fn has(&mut self, range: Range<u64>, source: &OpenFile, stop: &Stop) -> Result<bool> {
        let (OpenFile { file, status, .. }, len) = (source, range.end - range.start);
        if status.size != len {
            return Ok(false);
        }
        let (mut done, mut data) = (0, 0..if status.is_sparse { 0 } else { len });
        while done < len {
            stop.check()?;
            if done >= data.end {
                data = os::next_data(file, done..len);
            }
            let buffer = &mut self.buffer[..(data.end - done).min(BUFFER as u64) as usize];
            let span = match done < data.start {
                true => Span::Hole(data.start - done),
                false => match os::read_at(file, done, buffer) {
                    Ok(count @ 1..) => Span::Bytes(&buffer[..count]),
                    _ => return Ok(false),
                },
            };
            if !self.playback.has(range.start + done, &span)? {
                return Ok(false);
            }
            done += span.len();
        }
        // Sizes are false in /proc, and the file may have grown.
        Ok(os::read_at(file, len, &mut self.buffer[..1]).is_ok_and(|count| count == 0))
    }
}
