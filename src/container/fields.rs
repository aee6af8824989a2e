//! The integers and checksums that sections are made of. A value has exactly one encoding.

use byteorder::{ByteOrder, LE};

use crate::error::{Error, Result};

pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Writes `value` as its difference from `previous`, and makes it the previous one.
pub(crate) fn put_delta(out: &mut Vec<u8>, previous: &mut i64, value: i64) {
    let delta = value.wrapping_sub(std::mem::replace(previous, value));
    put_varint(out, ((delta << 1) ^ (delta >> 63)) as u64);
}

/// Fills the last four bytes with the CRC of the others.
pub(crate) fn seal(bytes: &mut [u8]) {
    let (body, crc) = bytes.split_at_mut(bytes.len() - 4);
    LE::write_u32(crc, crc32fast::hash(body));
}

/// Checks what [`seal`] did.
pub(crate) fn check_seal(bytes: &[u8]) -> Result<()> {
    let (body, crc) = bytes.split_at(bytes.len() - 4);
    check_crc(crc32fast::hash(body), LE::read_u32(crc))
}

/// Appends what `write` does, between its length in one byte and the CRC of both.
pub(crate) fn put_sealed(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.push(0);
    write(out);
    out[start] = (out.len() - start - 1) as u8;
    out.extend([0; 4]);
    seal(&mut out[start..]);
}

pub(crate) fn check_crc(found: u32, expected: u32) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Error::corrupt(format!("checksum {found:08x}, expected {expected:08x}")))
}

/// The fields of a section that are still to be read.
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    pub(crate) fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| Error::corrupt("a field runs past the end"))
    }

    pub(crate) fn u8(&mut self) -> Result<u8> {
        Ok(self.bytes(1)?[0])
    }

    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.bytes(4).map(LE::read_u32)
    }

    /// All that [`put_sealed`] wrote, once its CRC is checked.
    pub(crate) fn sealed(&mut self) -> Result<&'a [u8]> {
        let sealed = self.bytes(1 + usize::from(Fields(self.0).u8()?) + 4)?;
        check_seal(sealed).map(|()| sealed)
    }

    /// The bytes before the next zero byte, which is passed over.
    pub(crate) fn string(&mut self) -> Result<&'a [u8]> {
        let len = memchr::memchr(0, self.0).unwrap_or(self.0.len());
        Ok(&self.bytes(len + 1)?[..len])
    }

    /// The field `name`, which may be `max` at most.
    pub(crate) fn varint(&mut self, name: &str, max: u64) -> Result<u64> {
        let mut value = 0u128;
        for shift in (0..64).step_by(7) {
            let byte = self.u8()?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte == 0 && shift > 0 {
                break;
            } else if value > max.into() {
                return Err(Error::corrupt(format!("{name} is above its limit of {max}")));
            } else if byte < 0x80 {
                return Ok(value as u64);
            }
        }
        Err(Error::corrupt(format!("{name} is not in its shortest form")))
    }

    pub(crate) fn delta(&mut self, name: &str, previous: &mut i64) -> Result<i64> {
        let coded = self.varint(name, u64::MAX)?;
        *previous = previous.wrapping_add((coded >> 1) as i64 ^ -((coded & 1) as i64));
        Ok(*previous)
    }

    pub(crate) fn finish(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(Error::corrupt("bytes follow the last field")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_and_deltas_come_back_at_every_width() {
        let values = || (0..64).flat_map(|bit| [(1u64 << bit) - 1, 1 << bit, !0 << bit]);
        let (mut out, mut previous) = (Vec::new(), 0);
        for value in values() {
            put_varint(&mut out, value);
            put_delta(&mut out, &mut previous, value as i64);
        }
        let (mut fields, mut previous) = (Fields(&out), 0);
        for value in values() {
            assert_eq!(fields.varint("n", u64::MAX).unwrap(), value);
            assert_eq!(fields.delta("n", &mut previous).unwrap(), value as i64);
        }
        fields.finish().unwrap();
    }

    #[test]
    fn malformed_varints_are_refused() {
        let cases: [(&[u8], _); 4] = [
            (&[0x80], "a field runs past the end"),
            (&[0x81, 0], "n is not in its shortest form"),
            (&[0x80; 11], "n is not in its shortest form"),
            (&[0xad, 2], "n is above its limit of 300"),
        ];
        for (bytes, message) in cases {
            assert_eq!(Fields(bytes).varint("n", 300).unwrap_err().message(), message);
        }
    }
}
