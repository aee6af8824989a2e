//! The parts that lie ahead of a reader, and the decoding of their blocks.
//!
//! Only the newest part can have its stored bytes still in the input. Nothing further is read
//! until they have been taken, or are known not to be wanted.

use std::collections::VecDeque;
use std::io::Read;
use std::mem::replace;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use super::parts::{Item, Part, Parts, Role};
use super::stored::BlockHead;
use crate::error::{Error, Result};
use crate::grammar::Content;

/// A block with fewer stored bytes is decoded sooner than a thread starts.
const THREAD_FROM: u64 = 4 << 10;

enum Block {
    /// There is none, or it has been handed over.
    Absent,
    Unread(BlockHead),
    Read(BlockHead, Vec<u8>),
    Decoding(JoinHandle<Result<Content>>),
    Failed(Error),
}

/// A part, and its block on the way to being decoded.
pub(super) struct Staged {
    pub(super) part: Part,
    block: Block,
    pub(super) memory: u64,
    /// The bytes of the block that are not hidden, and have not been passed.
    pub(super) selected: u64,
}

pub(super) enum Next {
    Part(Box<Staged>),
    Fault { error: Error, breaks: bool },
}

pub(super) struct Queue<R> {
    pub(super) parts: Parts<R>,
    threads: usize,
    ahead: VecDeque<Next>,
}

impl<R: Read> Queue<R> {
    pub(super) fn new(parts: Parts<R>, threads: usize) -> Self {
        Self { parts, threads, ahead: VecDeque::new() }
    }

    pub(super) fn rewind(&mut self) {
        self.ahead.clear();
        self.parts.rewind();
    }

    /// The part before must not be wanted any more.
    pub(super) fn pop(&mut self) -> Option<Next> {
        self.ahead.pop_front().or_else(|| self.parts.next().map(stage))
    }

    /// Decodes the block of the part that was popped last. Meanwhile other threads start on the
    /// blocks that hold the `beyond` selected bytes after it.
    pub(super) fn decode(&mut self, staged: &mut Staged, beyond: u64) -> Result<Arc<Content>> {
        if let Block::Unread(head) = staged.block {
            staged.block = self.read(head);
        }
        self.decode_ahead(staged.memory, beyond);
        let content = match replace(&mut staged.block, Block::Absent) {
            Block::Read(head, stored) => decode(&head, stored, self.parts.scanner.thorough),
            Block::Decoding(thread) => {
                thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it))
            }
            Block::Failed(error) => Err(error),
            _ => Err(Error::corrupt("it could not be read")),
        };
        let Part { table, number, .. } = &staged.part;
        content.map(Arc::new).map_err(|error| error.in_block(*number, table.paths_in_block()))
    }

    fn read(&mut self, head: BlockHead) -> Block {
        self.parts
            .scanner
            .stored(&head)
            .map_or_else(Block::Failed, |stored| Block::Read(head, stored))
    }

    fn decode_ahead(&mut self, mut memory: u64, mut wanted: u64) {
        for index in 0..self.threads - 1 {
            if wanted == 0 {
                return;
            } else if index == self.ahead.len() {
                let Some(item) = self.parts.next() else { return };
                self.ahead.push_back(stage(item));
            }
            let Next::Part(staged) = &mut self.ahead[index] else { return };
            memory = memory.saturating_add(staged.memory);
            if memory > self.parts.scanner.memory {
                return;
            }
            wanted = wanted.saturating_sub(staged.selected);
            let (Block::Unread(head), 1..) = (&staged.block, staged.selected) else { continue };
            let (head, thorough) = (*head, self.parts.scanner.thorough);
            staged.block = match self.parts.scanner.stored(&head) {
                Ok(stored) if head.stored_size < THREAD_FROM => Block::Read(head, stored),
                Ok(stored) => thread::Builder::new()
                    .spawn(move || decode(&head, stored, thorough))
                    .map_or_else(|error| Block::Failed(error.into()), Block::Decoding),
                Err(error) => Block::Failed(error),
            };
        }
    }
}

fn stage(item: Item) -> Next {
    let (part, head) = match item {
        Item::Part(part, head) => (part, head),
        Item::Fault { error, breaks } => return Next::Fault { error, breaks },
    };
    let pieces = part.table.pieces.iter().zip(&part.roles);
    let selected = pieces.filter(|(_, role)| **role != Role::Hidden).map(|(it, _)| it.length).sum();
    let (block, memory) = match head {
        Some(Ok(head)) => (Block::Unread(head), head.memory()),
        Some(Err(error)) => (Block::Failed(error), 0),
        None => (Block::Absent, 0),
    };
    let memory = memory.saturating_add(part.table.memory());
    Next::Part(Box::new(Staged { part, block, memory, selected }))
}

fn decode(head: &BlockHead, stored: Vec<u8>, thorough: bool) -> Result<Content> {
    let content = head.decode(stored)?;
    if thorough {
        head.descriptor.check_unfolded(&content)?;
    }
    Ok(content)
}
