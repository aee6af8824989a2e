//! The system, as Unix has it. `portable.rs` offers the same items everywhere else.

mod acl;
mod dir;
mod file;
mod map;
mod memory;
mod paths;
mod signals;
mod unfinished;

pub(crate) use acl::{has_acl, least_rights};
pub(crate) use dir::Dir;
pub(crate) use file::{
    copy_owner, is_declined, is_media_error, next_data, read_at, set_mode, status,
};
pub(crate) use map::Window;
pub(crate) use memory::memory_limit;
pub(crate) use paths::{
    link_status_at, name_from, open, open_to_write, path_from, path_of, status_at,
};
pub(crate) use unfinished::{RemovedOnSignal, clean_up_on_signals, remove_unfinished_files};
