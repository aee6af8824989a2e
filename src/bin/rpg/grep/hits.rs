//! What `grep` prints, in the form and the colours of GNU grep.
//!
//! Lines have a name in front if the archive has several files. A pipe may show that only after its
//! first file, so the output for that file waits, in a temporary file if it is long.

use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Seek, Write};

use rpg_archive::{Error, Line};
use tempfile::SpooledTempFile;

use super::args::Args;
use crate::outcome::{Failure, Outcome};
use crate::streams::Stdout;

/// The most output that waits in memory.
const WAITING_IN_MEMORY: usize = 16 << 20;

const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const COLON: &str = "36";

pub struct Printer<'a> {
    out: &'a mut Stdout,
    /// The output so far, without names, for as long as it is not known whether it needs them.
    waiting: Option<BufWriter<SpooledTempFile>>,
    with_names: bool,
    with_numbers: bool,
    is_coloured: bool,
    is_watched: bool,
    name: String,
}

impl<'a> Printer<'a> {
    /// `with_names` says whether a line gets the name of its file, if that is known yet.
    pub fn new(out: &'a mut Stdout, args: &Args, with_names: Option<bool>) -> Self {
        let spool = || BufWriter::new(SpooledTempFile::new(WAITING_IN_MEMORY));
        let (waiting, with_names) = (with_names.is_none().then(spool), with_names == Some(true));
        let (with_numbers, is_coloured) = (args.line_number, args.is_coloured());
        let (is_watched, name) = (io::stdout().is_terminal(), String::new());
        Self { out, waiting, with_names, with_numbers, is_coloured, is_watched, name }
    }

    pub fn is_settled(&self) -> bool {
        self.waiting.is_none()
    }

    /// Decides whether there are names, unless that is known, and prints what has waited for it.
    pub fn settle(&mut self, with_names: bool) -> Outcome {
        let Some(waiting) = self.waiting.take() else { return Ok(()) };
        self.with_names = with_names;
        let mut file = waiting.into_inner().map_err(|error| spool_failure(error.into_error()))?;
        file.rewind().map_err(spool_failure)?;
        let (mut waited, mut is_line_start) = (BufReader::new(file), true);
        loop {
            let bytes = waited.fill_buf().map_err(spool_failure)?;
            let Some(part) = bytes.split_inclusive(|&byte| byte == b'\n').next() else {
                return Ok(());
            };
            if std::mem::replace(&mut is_line_start, part.ends_with(b"\n")) {
                self.prefix()?;
            }
            self.write(part)?;
            let len = part.len();
            waited.consume(len);
        }
    }

    /// Moves on to the file that is printed as `name`.
    pub fn start(&mut self, name: String) {
        self.name = name;
    }

    pub fn name(&mut self) -> Outcome {
        self.paint_name()?;
        self.end_line()
    }

    pub fn count(&mut self, count: u64) -> Outcome {
        self.prefix()?;
        self.write(itoa::Buffer::new().format(count).as_bytes())?;
        self.end_line()
    }

    pub fn line(&mut self, line: &Line) -> Outcome {
        if line.is_first_part() {
            self.prefix()?;
            if self.with_numbers {
                self.paint(NUMBER, itoa::Buffer::new().format(line.number()).as_bytes())?;
                self.paint(COLON, b":")?;
            }
        }
        let (bytes, mut done) = (line.bytes(), 0);
        if self.is_coloured {
            for found in line.matches() {
                self.write(&bytes[done..found.start])?;
                done = found.end;
                self.paint(MATCH, &bytes[found])?;
            }
        }
        self.write(&bytes[done..])?;
        if line.is_last_part() { self.end_line() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Outcome {
        self.out.flush()
    }

    fn prefix(&mut self) -> Outcome {
        if self.with_names {
            self.paint_name()?;
            self.paint(COLON, b":")?;
        }
        Ok(())
    }

    fn paint_name(&mut self) -> Outcome {
        let name = std::mem::take(&mut self.name);
        let painted = self.paint(NAME, name.as_bytes());
        self.name = name;
        painted
    }

    fn end_line(&mut self) -> Outcome {
        self.write(b"\n")?;
        if self.is_watched { self.flush() } else { Ok(()) }
    }

    #[inline]
    fn paint(&mut self, colour: &str, bytes: &[u8]) -> Outcome {
        if !self.is_coloured {
            return self.write(bytes);
        }
        let parts = [b"\x1b[", colour.as_bytes(), b"m\x1b[K", bytes, b"\x1b[m\x1b[K"];
        parts.into_iter().try_for_each(|part| self.write(part))
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) -> Outcome {
        match &mut self.waiting {
            Some(waiting) => waiting.write_all(bytes).map_err(spool_failure),
            None => self.out.write(bytes),
        }
    }
}

fn spool_failure(error: io::Error) -> Failure {
    let cause = Error::from(error);
    Failure::Error(format!("a temporary file: {cause}; with -H or --no-filename none is needed"))
}
