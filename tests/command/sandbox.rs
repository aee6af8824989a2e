//! A folder to run the real binary in.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;

pub const RPG: &str = env!("CARGO_BIN_EXE_rpg");

pub struct Sandbox(tempfile::TempDir);

/// What a command left behind.
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn mode(&self, name: &str) -> u32 {
        self.path(name).symlink_metadata().unwrap().mode() & 0o7777
    }

    pub fn chmod(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    /// The paths under `folder`, sorted. There are none if it does not exist.
    pub fn names(&self, folder: &str) -> Vec<String> {
        self.tree(folder).keys().map(|path| path.to_string_lossy().into_owned()).collect()
    }

    /// All that is restored of each thing under `folder`: type and mode, time, links and content.
    pub fn tree(&self, folder: &str) -> BTreeMap<PathBuf, (u32, i64, i64, u64, Vec<u8>)> {
        let root = self.path(folder);
        let describe = |entry: walkdir::DirEntry| {
            let (path, it) = (entry.path(), entry.metadata().unwrap());
            let content = match fs::read_link(path) {
                Ok(target) => target.into_os_string().into_encoded_bytes(),
                Err(_) if it.is_file() => fs::read(path).unwrap(),
                Err(_) => Vec::new(),
            };
            let facts = (it.mode(), it.mtime(), it.mtime_nsec(), it.nlink(), content);
            (path.strip_prefix(&root).unwrap().to_owned(), facts)
        };
        walkdir::WalkDir::new(&root).min_depth(1).into_iter().flatten().map(describe).collect()
    }

    fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).stdin(Stdio::piped());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Starts rpg with `args`, which are split at spaces.
    pub fn spawn(&self, args: &str) -> Child {
        self.command(RPG).args(args.split_whitespace()).spawn().unwrap()
    }

    pub fn rpg(&self, args: &str) -> Ran {
        self.pipe(args, b"")
    }

    pub fn pipe(&self, args: &str, input: &[u8]) -> Ran {
        let mut child = self.spawn(args);
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // A command may be done before it has read everything.
            scope.spawn(move || stdin.write_all(input));
            Ran::of(child)
        })
    }

    /// Runs a script that has rpg on its path, and stops at the first failure.
    pub fn sh(&self, script: &str) -> Ran {
        Ran::of(self.shell(Path::new(RPG).parent().unwrap(), script).spawn().unwrap())
    }

    /// Like [`Self::sh`], but never as root, to whom modes mean nothing.
    pub fn sh_unprivileged(&self, script: &str) -> Ran {
        const NOBODY: u32 = 65534;
        if self.path("").metadata().unwrap().uid() != 0 {
            return self.sh(script);
        }
        let bin = Self::new();
        bin.sh("cp \"$(command -v rpg)\" .; chmod 755 . rpg").ok();
        self.chmod("", 0o777);
        Ran::of(self.shell(&bin.path(""), script).uid(NOBODY).gid(NOBODY).spawn().unwrap())
    }

    fn shell(&self, bin: &Path, script: &str) -> Command {
        let mut command = self.command("bash");
        command.env("PATH", format!("{}:{}", bin.display(), std::env::var("PATH").unwrap()));
        command.env_remove("BASH_ENV").args([
            "-eo",
            "pipefail",
            "-c",
            &format!("umask 022; {script}"),
        ]);
        command
    }
}

impl Ran {
    pub fn of(child: Child) -> Self {
        let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
        Self { code: status.code(), stdout, stderr: String::from_utf8_lossy(&stderr).into_owned() }
    }

    /// The output of a run that succeeded and had nothing to say.
    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        assert_eq!((self.code, self.stderr.as_str()), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.ok()).unwrap()
    }

    /// Asserts the exit status, and that standard error holds `message`.
    #[track_caller]
    pub fn ends(self, code: i32, message: &str) -> Self {
        assert!(
            self.code == Some(code) && self.stderr.contains(message),
            "{:?}: {}",
            self.code,
            self.stderr
        );
        self
    }

    /// Asserts exit status 1 with a single line on standard error, which holds `message`.
    #[track_caller]
    pub fn fails(self, message: &str) -> Self {
        assert_eq!(self.stderr.lines().count(), 1, "{}", self.stderr);
        self.ends(1, message)
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }
}
