//! A stream of bytes that can be looked into and passed over, by seeking where that is possible.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom};

use super::source::ReadAt;
use crate::error::{Error, Result};

/// The least that is asked of the source for a look ahead.
const READ_LEN: usize = 4 << 10;

/// The most that is set aside for bytes that a stream has only announced.
const RESERVE_LEN: u64 = 64 << 20;

pub(super) struct Stream<R> {
    source: R,
    seeker: Option<Seeker<R>>,
    /// `buffer[start..]` was read from the source and lies at `position`.
    buffer: Vec<u8>,
    start: usize,
    position: u64,
}

struct Seeker<R> {
    seek: fn(&mut R, SeekFrom) -> io::Result<u64>,
    /// Where the source stood at first.
    origin: u64,
    len: u64,
}

impl<R: Read + Seek> Stream<R> {
    /// Falls back to reading alone if the source turns out to be a pipe or a device.
    pub(super) fn seekable(mut source: R) -> io::Result<Self> {
        let mut seeker = None;
        if let Ok(origin) = source.stream_position()
            && let Ok(end) = source.seek(SeekFrom::End(0))
        {
            source.seek(SeekFrom::Start(origin))?;
            seeker = (end > origin).then(|| Seeker { seek: R::seek, origin, len: end - origin });
        }
        Ok(Self { seeker, ..Self::new(source) })
    }
}

impl<R: Read> Stream<R> {
    pub(super) fn new(source: R) -> Self {
        Self { source, seeker: None, buffer: Vec::new(), start: 0, position: 0 }
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    /// The length of a source that can seek.
    pub(super) fn len(&self) -> Option<u64> {
        self.seeker.as_ref().map(|seeker| seeker.len)
    }

    /// Has a source that can seek end at `len`, or else where it ends now.
    pub(super) fn set_len(&mut self, len: Option<u64>) -> io::Result<()> {
        let Some(seeker) = &mut self.seeker else { return Ok(()) };
        let end = (seeker.seek)(&mut self.source, SeekFrom::End(0))?.saturating_sub(seeker.origin);
        (seeker.seek)(&mut self.source, SeekFrom::Start(seeker.origin))?;
        (seeker.len, self.position, self.start) = (len.unwrap_or(end), 0, self.buffer.len());
        Ok(())
    }

    /// The next `count` bytes, or all that are left if that is fewer.
    pub(super) fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.start < count {
            self.buffer.drain(..std::mem::take(&mut self.start));
            let filled = self.buffer.len();
            let left = self.len().map_or(u64::MAX, |len| len - self.position);
            self.buffer.resize(left.min(count.max(READ_LEN) as u64) as usize, 0);
            let read = self.source.read(&mut self.buffer[filled..]);
            self.buffer.truncate(filled + read.as_ref().map_or(0, |&read| read));
            match read {
                Ok(0) => return Ok(&self.buffer),
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
        }
        Ok(&self.buffer[self.start..][..count])
    }

    /// Like [`Self::peek`], from `position`. A pipe stays where it is, and keeps all between.
    pub(super) fn peek_at(&mut self, position: u64, count: usize) -> io::Result<&[u8]> {
        if self.seeker.is_some() {
            self.go_to(position)?;
        }
        let distance = position.saturating_sub(self.position) as usize;
        Ok(self.peek(distance + count)?.get(distance..).unwrap_or_default())
    }

    /// Goes back over `bytes`, which a pipe has just passed.
    pub(super) fn put_back(&mut self, mut bytes: Vec<u8>) {
        self.position -= bytes.len() as u64;
        bytes.extend_from_slice(&self.buffer[self.start..]);
        (self.buffer, self.start) = (bytes, 0);
    }

    /// Moves to the next byte that is not zero, and says how many it has passed.
    pub(super) fn pass_zeros(&mut self) -> io::Result<u64> {
        let start = self.position;
        while self.peek(1)? == [0] {
            let zeros = self.buffer[self.start..].iter().take_while(|&&byte| byte == 0).count();
            self.go_to(self.position + zeros as u64)?;
        }
        Ok(self.position - start)
    }

    /// Goes to `target`, which only a source that can seek may have passed already.
    /// Gives false, and stands at the end, if the source is too short.
    pub(super) fn go_to(&mut self, target: u64) -> io::Result<bool> {
        let buffered = (self.buffer.len() - self.start) as u64;
        if let Some(ahead) = target.checked_sub(self.position).filter(|&ahead| ahead <= buffered) {
            self.start += ahead as usize;
            self.position = target;
            return Ok(true);
        }
        self.start = self.buffer.len();
        self.position += buffered;
        if let Some(Seeker { seek, origin, len }) = self.seeker {
            self.position = target.min(len);
            seek(&mut self.source, SeekFrom::Start(origin + self.position))?;
        } else {
            let mut rest = (&mut self.source).take(target - self.position);
            self.position += io::copy(&mut rest, &mut io::sink())?;
        }
        Ok(self.position == target)
    }

    pub(super) fn take(&mut self, count: u64) -> Result<Vec<u8>> {
        let bytes = self.take_up_to(count)?;
        if (bytes.len() as u64) < count { Err(Error::truncated()) } else { Ok(bytes) }
    }

    /// Like [`Self::take`], but a pipe that ends too soon gives what it has.
    pub(super) fn take_up_to(&mut self, count: u64) -> Result<Vec<u8>> {
        let reserve = match self.len() {
            Some(len) if self.position + count > len => return Err(Error::truncated()),
            Some(_) => count,
            None => count.min(RESERVE_LEN),
        };
        let buffered = &self.buffer[self.start..];
        let buffered = &buffered[..(buffered.len() as u64).min(count) as usize];
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(reserve as usize).map_err(io::Error::from)?;
        bytes.extend_from_slice(buffered);
        self.start += buffered.len();
        let read = (&mut self.source).take(count - bytes.len() as u64).read_to_end(&mut bytes);
        self.position += bytes.len() as u64;
        read?;
        Ok(bytes)
    }
}

/// A stream that can seek, for random access.
pub(super) struct AtRandom<'a, R>(pub RefCell<&'a mut Stream<R>>);

impl<R: Read> ReadAt for AtRandom<'_, R> {
    fn size(&self) -> io::Result<u64> {
        let mut stream = self.0.borrow_mut();
        stream.set_len(None).map(|()| stream.len().unwrap_or(0))
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        let mut stream = self.0.borrow_mut();
        stream.go_to(offset)?;
        let left = stream.len().unwrap_or(0) - stream.position();
        stream.take(left.min(buf.len() as u64))?.as_slice().read(buf)
    }
}
