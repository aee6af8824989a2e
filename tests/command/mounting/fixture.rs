//! A sandbox with a folder `m` to mount on, which unmounts all that is in it when it ends.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Deref;
use std::time::{Duration, Instant};

use crate::sandbox::Sandbox;

pub struct Site(Sandbox);

impl Site {
    /// There is none on a machine that cannot mount.
    pub fn new() -> Option<Self> {
        let dir = Sandbox::new();
        let lack = match File::options().read(true).write(true).open("/dev/fuse") {
            Err(error) => format!("/dev/fuse: {error}"),
            _ if dir.sh("command -v fusermount3").code != Some(0) => "no fusermount3".to_owned(),
            _ => return fs::create_dir(dir.path("m")).map(|()| Some(Self(dir))).unwrap(),
        };
        let message = format!("{} needs FUSE ({lack})", std::thread::current().name().unwrap());
        assert!(std::env::var_os("RPG_TEST_FUSE").is_none(), "{message}");
        // `eprintln!` would be shown only if the test failed.
        let _ = writeln!(io::stderr(), "NOT RUN: {message}");
        None
    }

    /// The lines of the mount table for this sandbox, as source, folder, type and options.
    pub fn mounts(&self) -> Vec<Vec<String>> {
        let root = self.path("").canonicalize().unwrap();
        let table = String::from_utf8_lossy(&fs::read("/proc/self/mounts").unwrap()).into_owned();
        let lines = table.lines().map(|line| line.split(' ').map(String::from).collect::<Vec<_>>());
        lines.filter(|fields| std::path::Path::new(&fields[1]).starts_with(&root)).collect()
    }

    pub fn unmount(&self) {
        self.sh("fusermount3 -u m").ok();
    }

    /// The number of the error that reading a file gives, if any.
    pub fn errno(&self, name: &str) -> Option<i32> {
        fs::read(self.path(name)).err().map(|error| error.raw_os_error().unwrap())
    }
}

impl Deref for Site {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        for fields in self.mounts().iter().rev() {
            self.sh(&format!("fusermount3 -uz {}", fields[1]));
        }
    }
}

#[track_caller]
pub fn eventually(mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}
