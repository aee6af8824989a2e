//! The formats that can be read at any offset, behind one way to pack and to read.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use noodles_bgzf::{self as bgzf, gzi};
use rpg_archive::{Archive, Level, ReadOptions, WriteOptions, Writer};
use zeekstd::{BytesWrapper, Decoder, EncodeOptions, FrameSizePolicy};

use crate::support::Result;

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Rpg(Level),
    Bgzf,
    Zstd { frame_size: u32 },
}

/// The peers are at their default levels. Frames of 2 MiB are zeekstd's default; those of 64 KiB
/// are as large as BGZF's blocks, and trade size for quicker reads.
pub const FORMATS: [(&str, Format); 6] = [
    ("`rpg`", Format::Rpg(Level::Default)),
    ("`rpg --fast`", Format::Rpg(Level::Fast)),
    ("`rpg --best`", Format::Rpg(Level::Best)),
    ("BGZF", Format::Bgzf),
    ("Seekable zstd, 64 KiB frames", Format::Zstd { frame_size: 64 << 10 }),
    ("Seekable zstd, 2 MiB frames", Format::Zstd { frame_size: 2 << 20 }),
];

/// The bytes that bgzip puts into a block.
const BGZF_BLOCK: usize = 0xff00;

/// Fills a buffer from an offset.
pub type ReadAt<'a> = Box<dyn FnMut(u64, &mut [u8]) -> Result + 'a>;

pub struct Packed {
    format: Format,
    bytes: Vec<u8>,
    /// The index that BGZF keeps in a second file.
    index: Vec<u8>,
}

impl Packed {
    pub fn new(format: Format, text: &[u8]) -> Result<Self> {
        let (mut bytes, mut index) = (Vec::new(), Vec::new());
        match format {
            Format::Rpg(level) => {
                let mut writer = Writer::new(&mut bytes, &WriteOptions::new().level(level))?;
                writer.write_all(text)?;
                writer.finish()?;
            }
            Format::Bgzf => {
                let (mut writer, mut starts) = (bgzf::io::Writer::new(&mut bytes), Vec::new());
                for (number, block) in text.chunks(BGZF_BLOCK).enumerate() {
                    starts.push((writer.position(), (number * BGZF_BLOCK) as u64));
                    writer.write_all(block)?;
                    writer.flush()?;
                }
                writer.finish()?;
                gzi::io::Writer::new(&mut index).write_index(&starts.split_off(1).into())?;
            }
            Format::Zstd { frame_size } => {
                let policy = FrameSizePolicy::Uncompressed(frame_size);
                let mut writer =
                    EncodeOptions::new().frame_size_policy(policy).into_encoder(&mut bytes)?;
                writer.write_all(text)?;
                writer.finish()?;
            }
        }
        Ok(Self { format, bytes, index })
    }

    pub fn size(&self) -> u64 {
        (self.bytes.len() + self.index.len()) as u64
    }

    pub fn open(&self) -> Result<ReadAt<'_>> {
        Ok(match self.format {
            Format::Rpg(_) => {
                let archive = Archive::new(&self.bytes[..], &ReadOptions::new())?;
                Box::new(move |offset, buf| Ok(archive.read_at(offset, buf).map(drop)?))
            }
            Format::Bgzf => {
                let index = gzi::io::Reader::new(&self.index[..]).read_index()?;
                seeking(bgzf::io::IndexedReader::new(Cursor::new(&self.bytes), index))
            }
            Format::Zstd { .. } => seeking(Decoder::new(BytesWrapper::new(&self.bytes))?),
        })
    }
}

fn seeking<'a>(mut reader: impl Read + Seek + 'a) -> ReadAt<'a> {
    Box::new(move |offset, buf| {
        reader.seek(SeekFrom::Start(offset))?;
        Ok(reader.read_exact(buf)?)
    })
}
