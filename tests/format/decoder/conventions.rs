//! "Conventions": the types that the container is made of.

use super::{Result, must};

/// The CRC-32 of gzip and PNG, a bit at a time.
pub fn crc(bytes: &[u8]) -> u32 {
    let mut crc = u32::MAX;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
        }
    }
    !crc
}

/// Bytes that are read from the front.
pub struct Fields<'a> {
    pub rest: &'a [u8],
    /// The rule that reading past the end breaks.
    bound: &'static str,
}

impl<'a> Fields<'a> {
    pub fn new(bytes: &'a [u8], bound: &'static str) -> Self {
        Fields { rest: bytes, bound }
    }

    pub fn bytes(&mut self, n: u64) -> Result<&'a [u8]> {
        must(n <= self.rest.len() as u64, self.bound)?;
        let (bytes, rest) = self.rest.split_at(n as usize);
        self.rest = rest;
        Ok(bytes)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.bytes(N as u64)?.try_into().unwrap())
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn varint(&mut self) -> Result<u64> {
        let (mut value, mut shift) = (0, 0);
        loop {
            let byte = self.u8()?;
            must(shift < 63 || byte <= 1, "a varint is below 2^64")?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                must(byte != 0 || shift == 0, "a varint is in its shortest form")?;
                return Ok(value);
            }
            shift += 7;
        }
    }

    /// Reads the value after `previous` in a column, and keeps it there.
    pub fn delta(&mut self, previous: &mut i64) -> Result<i64> {
        let varint = i128::from(self.varint()?);
        let d = if varint % 2 == 0 { varint / 2 } else { -(varint + 1) / 2 };
        *previous = previous.wrapping_add(d as i64);
        Ok(*previous)
    }

    pub fn string(&mut self) -> Result<Vec<u8>> {
        let mut string = Vec::new();
        loop {
            match self.u8()? {
                0 => return Ok(string),
                byte => string.push(byte),
            }
        }
    }
}
