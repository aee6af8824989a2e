//! Members as plain tuples, which pickle.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use pyo3::prelude::*;
use rpg_archive::{Kind, Member};

const BILLION: u128 = 1_000_000_000;

/// The path, the kind, the mode, the time in nanoseconds, a link's target, and the size.
#[derive(FromPyObject, IntoPyObject)]
pub struct Record(Vec<u8>, String, u32, Option<i128>, Option<Vec<u8>>, u64);

impl Record {
    pub fn new(member: &Member, size: u64) -> Self {
        let kind = match member.kind() {
            Kind::Dir => "directory",
            Kind::Symlink => "symlink",
            Kind::Hardlink => "hardlink",
            _ => "file",
        };
        let (time, target) = (member.mtime().map(nanoseconds), member.target().map(Vec::from));
        Self(member.path().into(), kind.into(), member.mode(), time, target, size)
    }

    /// Besides the kinds above, there is `stream`.
    pub fn into_member(self) -> Member {
        let Self(path, kind, mode, time, target, _) = self;
        let member = match kind.as_str() {
            "directory" => Member::dir(path),
            "symlink" => Member::symlink(path, target.unwrap_or_default()),
            "hardlink" => Member::hardlink(path, target.unwrap_or_default()),
            "stream" => Member::stream(path),
            _ => Member::file(path),
        };
        time.and_then(system_time).into_iter().fold(member.with_mode(mode), Member::with_mtime)
    }
}

pub fn nanoseconds(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}

fn system_time(nanoseconds: i128) -> Option<SystemTime> {
    let whole = nanoseconds.unsigned_abs();
    let distance = Duration::new((whole / BILLION).try_into().ok()?, (whole % BILLION) as u32);
    if nanoseconds < 0 {
        UNIX_EPOCH.checked_sub(distance)
    } else {
        UNIX_EPOCH.checked_add(distance)
    }
}
