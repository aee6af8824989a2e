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
const PUNCTUATION: &str = "36";

/// What follows a name or a number, in a selected line and in context.
const SELECTED: u8 = b':';
const CONTEXT: u8 = b'-';

/// Each line that waits starts with one of those two, or is only this, for a separator.
const SEPARATOR: u8 = b'\n';

pub struct Printer<'a> {
    out: &'a mut Stdout,
    /// The output so far, without names, for as long as it is not known whether it needs them.
    waiting: Option<BufWriter<SpooledTempFile>>,
    with_names: bool,
    args: &'a Args,
    is_coloured: bool,
    is_watched: bool,
    name: String,
    /// The number of the last line so far: 0 if that was in another file, and none if there was none.
    last: Option<u64>,
}

impl<'a> Printer<'a> {
    /// `with_names` says whether a line gets the name of its file, if that is known yet.
    pub fn new(out: &'a mut Stdout, args: &'a Args, with_names: Option<bool>) -> Self {
        let spool = || BufWriter::new(SpooledTempFile::new(WAITING_IN_MEMORY));
        let (waiting, with_names) = (with_names.is_none().then(spool), with_names == Some(true));
        let (is_coloured, last) = (args.is_coloured(), None);
        let (is_watched, name) = (io::stdout().is_terminal(), String::new());
        Self { out, waiting, with_names, args, is_coloured, is_watched, name, last }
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
            match (std::mem::replace(&mut is_line_start, part.ends_with(b"\n")), part) {
                (true, [SEPARATOR]) => self.separator()?,
                (true, [mark, rest @ ..]) => self.prefix(*mark).and_then(|()| self.write(rest))?,
                _ => self.write(part)?,
            }
            let len = part.len();
            waited.consume(len);
        }
    }

    /// Moves on to the file that is printed as `name`.
    pub fn start(&mut self, name: String) {
        (self.name, self.last) = (name, self.last.and(Some(0)));
    }

    pub fn name(&mut self) -> Outcome {
        self.paint_name()?;
        self.end_line()
    }

    pub fn count(&mut self, count: u64) -> Outcome {
        self.prefix(SELECTED)?;
        self.write(itoa::Buffer::new().format(count).as_bytes())?;
        self.end_line()
    }

    pub fn line(&mut self, line: &Line, is_selected: bool) -> Outcome {
        let (bytes, number) = (line.bytes(), line.number());
        if self.last.replace(number).is_some_and(|last| last == 0 || last + 1 < number) {
            self.separator()?;
        }
        let mark = if is_selected { SELECTED } else { CONTEXT };
        let has_matches = is_selected != self.args.invert_match;
        if self.args.only_matching {
            return if has_matches { self.matches(line, mark) } else { Ok(()) };
        } else if line.is_first_part() {
            self.head(number, line.offset(), mark)?;
        }
        let mut done = 0;
        if self.is_coloured && has_matches {
            for found in line.matches() {
                self.write(&bytes[done..found.start])?;
                done = found.end;
                self.paint(MATCH, &bytes[found])?;
            }
        }
        self.write(&bytes[done..])?;
        if line.is_last_part() { self.end_line() } else { Ok(()) }
    }

    fn matches(&mut self, line: &Line, mark: u8) -> Outcome {
        if !line.is_last_part() {
            let (name, number) = (&self.name, line.number());
            return Err(Failure::Error(format!(
                "{name}: line {number} is too long for -o, which holds it in memory (see --memory)"
            )));
        }
        line.matches().try_for_each(|found| {
            self.head(line.number(), line.offset() + found.start as u64, mark)?;
            self.paint(MATCH, &line.bytes()[found])?;
            self.end_line()
        })
    }

    fn separator(&mut self) -> Outcome {
        let Some(separator) = self.args.group_separator() else { return Ok(()) };
        if self.is_settled() {
            self.paint(PUNCTUATION, separator)?;
        }
        self.write(&[SEPARATOR])
    }

    fn head(&mut self, number: u64, offset: u64, mark: u8) -> Outcome {
        self.prefix(mark)?;
        for (is_wanted, value) in [(self.args.line_number, number), (self.args.byte_offset, offset)]
        {
            if is_wanted {
                self.paint(NUMBER, itoa::Buffer::new().format(value).as_bytes())?;
                self.paint(PUNCTUATION, &[mark])?;
            }
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Outcome {
        self.out.flush()
    }

    fn prefix(&mut self, mark: u8) -> Outcome {
        if !self.is_settled() {
            self.write(&[mark])?;
        } else if self.with_names {
            self.paint_name()?;
            self.paint(PUNCTUATION, &[mark])?;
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
