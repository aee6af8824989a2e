//! A decoded shard, with what its readers leave for the next.

use std::any::Any;
use std::sync::{Arc, Mutex};

use crate::grammar::{Content, Cursor};

/// What a user of a shard has worked out for it, and the memory that takes.
pub(crate) type Attachment = (Box<dyn Any + Send>, u64);

/// Makes the attachment of a shard on the thread that has just decoded it, within some memory.
pub(crate) type Prepare = Arc<dyn Fn(&Arc<Content>, u64) -> Option<Attachment> + Send + Sync>;

pub(super) struct Shard {
    pub content: Arc<Content>,
    /// Those that are not in use. One that has read is quick to read on: it knows where the rules
    /// were last written.
    pub cursors: Mutex<Vec<Cursor>>,
    pub cursor_memory: u64,
    pub attachment: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Shard {
    pub(super) fn new(content: Arc<Content>, cursor_memory: u64) -> Self {
        let cursors = Mutex::new(vec![Cursor::new(content.clone())]);
        Self { content, cursors, cursor_memory, attachment: Mutex::default() }
    }

    /// With its first cursor.
    pub(super) fn memory(&self) -> u64 {
        self.content.memory() + self.cursor_memory
    }
}
