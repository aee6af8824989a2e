//! Mounting and unmounting, and saying what is missing where that fails.

use std::fs::OpenOptions;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::{fmt, io};

use fuser::{Config, MountOption, Session, SessionACL, SessionUnmounter};

use super::requests::Server;
use super::volume::Volume;
use crate::error::{AtPath, Error, Result, escape_path};
use crate::fs::Event;
use crate::read::{Archive, Backing};

const DEVICE: &str = "/dev/fuse";

/// Beyond two, there is a thread for each so much memory. Each has 16 MiB of addresses for requests.
const THREAD_MEMORY: u64 = 32 << 20;

/// An archive that is ready to be mounted as a read-only folder. It needs Linux, and the feature
/// `mount`.
///
/// The folder has what an [`Extractor`](crate::Extractor) that may overwrite would restore of the
/// archive's snapshot. Every snapshot is also under `.snapshots/N`, which no listing shows. The
/// [`ReadOptions`](crate::ReadOptions) of the archive set the threads, and the memory for all of it.
///
/// ```no_run
/// use rpg_archive::{Archive, FileSystem, ReadOptions};
///
/// let archive = Archive::open("releases.rpg", &ReadOptions::new())?;
/// let mount = FileSystem::new(archive, |event| eprintln!("{event:?}"))?.mount("mnt")?;
/// let news = std::fs::read_to_string("mnt/releases/2.1/NEWS")?;
/// mount.unmount()?;
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub struct FileSystem(Server);

impl FileSystem {
    /// Reads all member tables, but no block, and keeps about 100 bytes for each member. It starts
    /// no thread.
    ///
    /// A member that is left out is a [failure](Event::Failure). So is, later, a read that meets
    /// damage, which gives `EIO` to the program that asked.
    ///
    /// # Errors
    /// Too little memory for the members or for a shard. Damage that has cost members of the
    /// snapshot, unless [`ReadOptions::salvage`](crate::ReadOptions::salvage) is set.
    pub fn new(archive: Archive, on_event: impl Fn(Event) + Send + Sync + 'static) -> Result<Self> {
        let backing = Backing::new(archive)?;
        let volume = Volume::new(&backing, &on_event).map_err(|error| backing.named(error))?;
        Ok(Self(Server::new(backing, volume, Box::new(on_event))))
    }

    /// Mounts it on the folder `dir`, for this user alone, and serves it on threads of its own.
    ///
    /// # Errors
    /// `dir` is no folder, or the system has no FUSE or refuses it. That takes `/dev/fuse` and,
    /// for all but root, the program `fusermount3`.
    pub fn mount(self, dir: impl AsRef<Path>) -> Result<Mount> {
        let dir = dir.as_ref();
        check_folder(dir).at(dir)?;
        check_device().at(DEVICE)?;
        let config = self.config();
        let mut session = Session::new(self.0, dir, &config).map_err(explain).at(dir)?;
        let unmounter = Mutex::new(session.unmount_callable());
        let serving = thread::Builder::new().spawn(|| session.run()).at(dir)?;
        Ok(Mount { dir: dir.to_owned(), unmounter, serving: Mutex::new(Some(serving)) })
    }

    fn config(&self) -> Config {
        use MountOption::{FSName, NoAtime, NoDev, NoSuid, RO, Subtype};
        let (cache, mut config) = (self.0.backing.cache(), Config::default());
        let path = self.0.backing.path().and_then(|path| std::path::absolute(path).ok());
        let source = path.as_deref().map_or("rpg".into(), escape_path).into_owned();
        config.mount_options =
            vec![RO, NoSuid, NoDev, NoAtime, FSName(source), Subtype("rpg".into())];
        config.acl = SessionACL::Owner;
        config.n_threads =
            Some((cache.limit() / THREAD_MEMORY).max(2).min(cache.threads() as u64) as usize);
        config
    }
}

impl fmt::Debug for FileSystem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileSystem").field("path", &self.0.backing.path()).finish_non_exhaustive()
    }
}

/// A [`FileSystem`] that is mounted. Dropping it unmounts. Threads can share it.
#[derive(Debug)]
#[must_use = "dropping it unmounts"]
pub struct Mount {
    dir: PathBuf,
    unmounter: Mutex<SessionUnmounter>,
    serving: Mutex<Option<JoinHandle<io::Result<()>>>>,
}

impl Mount {
    /// Waits until the folder has been unmounted, by anyone, and nothing in it is open.
    ///
    /// # Errors
    /// The connection to the kernel has failed, or a thread could not be started.
    pub fn wait(&self) -> Result<()> {
        let mut serving = self.serving.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(thread) = serving.take() else { return Ok(()) };
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).at(&self.dir)
    }

    /// Unmounts, unless that has been done. What is open in the folder is served until it is closed,
    /// or this process ends.
    ///
    /// # Errors
    /// The system refuses.
    pub fn unmount(&self) -> Result<()> {
        self.unmounter.lock().unwrap_or_else(PoisonError::into_inner).unmount().at(&self.dir)
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        let _ = self.unmount();
    }
}

fn check_folder(dir: &Path) -> io::Result<()> {
    // Unlike `stat`, this is never answered from the cache of a mount whose process is gone.
    match rustix::fs::statfs(dir) {
        Err(rustix::io::Errno::NOTCONN) => Err(io::Error::new(
            io::ErrorKind::NotConnected,
            "an earlier mount here has lost its process; clear it with `fusermount3 -u`",
        )),
        _ if dir.metadata()?.is_dir() => Ok(()),
        _ => Err(rustix::io::Errno::NOTDIR.into()),
    }
}

fn check_device() -> io::Result<()> {
    let Err(error) = OpenOptions::new().read(true).write(true).open(DEVICE) else { return Ok(()) };
    let advice = match error.kind() {
        io::ErrorKind::PermissionDenied => "mounting needs the right to read and write it",
        _ => "mounting needs FUSE: install the package fuse3 and run `modprobe fuse`",
    };
    let (kind, cause) = (error.kind(), Error::from(error));
    let in_container = "a container needs `--device /dev/fuse --cap-add SYS_ADMIN`";
    Err(io::Error::new(kind, format!("{cause}; {advice} ({in_container})")))
}

fn explain(error: io::Error) -> io::Error {
    let message = match (error.raw_os_error(), error.kind()) {
        (Some(_), _) => return error,
        (None, io::ErrorKind::NotFound) => {
            "mounting without privileges needs fusermount3: install the package fuse3".to_owned()
        }
        // This is what fusermount3 has printed.
        (None, _) => error.to_string().lines().collect::<Vec<_>>().join("; "),
    };
    io::Error::new(error.kind(), message)
}
