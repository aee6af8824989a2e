//! Passing over an append that was never finished.
//!
//! Whatever follows its mark is no part of the archive, and the next append cuts it off. So it
//! must not be mistaken for such a tail when somebody has joined another archive to it.

use std::io::Read;

use super::stream::Stream;
use crate::container::header::{self, PENDING};
use crate::container::section::{self, END_LEN, HEADER_LEN, Header};
use crate::error::{Error, Result};

/// Says whether the stream stands at an unfinished append. If so, it is left anywhere in that.
pub(super) fn pass<R: Read>(stream: &mut Stream<R>) -> Result<bool> {
    let (start, bytes) = (stream.position(), stream.peek(header::LEN)?);
    // A full disk may have taken only a part of the mark.
    if bytes.is_empty() || !PENDING.starts_with(bytes) {
        return Ok(false);
    }
    let mut next = start + header::LEN as u64;
    while stream.go_to(next)?
        && let Some(section) = Header::parse(stream.peek(HEADER_LEN)?)
    {
        next = next.saturating_add(HEADER_LEN as u64).saturating_add(section.length);
    }
    stream.pass_zeros()?;
    check_nothing_follows(stream, start, stream.len() == Some(next)).map(|()| true)
}

/// The sections of the tail at `start` have been passed. If they `fill` it, an archive at its end
/// is one that was being stored.
fn check_nothing_follows<R: Read>(stream: &mut Stream<R>, start: u64, fill: bool) -> Result<()> {
    let mut is_followed = header::check(stream.peek(header::LEN)?).is_ok();
    if let Some(at) = stream.len().and_then(|len| len.checked_sub(END_LEN as u64)).filter(|_| !fill)
    {
        stream.go_to(at)?;
        let end = section::parse_end(stream.peek(END_LEN)?);
        is_followed |= end.is_some_and(|(marker, _)| at.saturating_sub(marker.offset) > start);
    }
    if is_followed {
        return Err(Error::corrupt(format!(
            "an unfinished append at byte {start} has another archive after it"
        )));
    }
    Ok(())
}
