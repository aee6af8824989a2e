//! `rpg mount`.

use std::path::PathBuf;

use crate::args::Reading;
use crate::streams::Source;

const EXAMPLES: &str = "\
Examples:
  rpg mount releases.rpg mnt
  diff -r mnt/.snapshots/1 mnt
  fusermount3 -u mnt";

/// Show an archive as a read-only folder
///
/// It returns once DIR is ready, and `fusermount3 -u DIR` or `umount DIR` ends it. Every snapshot is
/// also under DIR/.snapshots/N, which a listing of DIR leaves out. It needs Linux with FUSE.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive, which must be a file
    archive: Source,
    /// The folder to mount it on
    dir: PathBuf,
    /// Stay until DIR is unmounted, report reads that fail, and unmount on Ctrl-C
    #[arg(long)]
    foreground: bool,
    /// Show the members that are intact, even if damage has cost others
    #[arg(long)]
    salvage: bool,
    #[command(flatten)]
    reading: Reading,
}

#[cfg(not(all(feature = "mount", target_os = "linux")))]
pub fn run(args: Args) -> crate::outcome::Outcome {
    Err(args.archive.failure(match cfg!(target_os = "linux") {
        true => "it cannot be mounted, since this rpg was built without the feature `mount`",
        false => "it cannot be mounted, since rpg does that only on Linux",
    }))
}

#[cfg(all(feature = "mount", target_os = "linux"))]
pub use with_fuse::run;

#[cfg(all(feature = "mount", target_os = "linux"))]
mod with_fuse {
    use std::path::Path;
    use std::sync::{Arc, mpsc};
    use std::thread;

    use rpg_archive::{Error, ErrorKind, Event, FileSystem};

    use super::Args;
    use crate::daemon::{self, Caller, Side, Stops};
    use crate::outcome::{Failure, Outcome, say};

    pub fn run(Args { archive, dir, foreground, salvage, reading }: Args) -> Outcome {
        let options = reading.options().salvage(salvage);
        let opened = archive.file("mount needs a file, not a pipe", &options)?;
        let files = FileSystem::new(opened, tell).map_err(|error| match error.kind() {
            ErrorKind::Corrupt | ErrorKind::Truncated => {
                Failure::Error(format!("{error}; try `rpg repair`, or --salvage for what is left"))
            }
            _ => error.into(),
        })?;
        if foreground {
            return serve(files, &dir, None);
        }
        match daemon::fork().map_err(|error| Error::from(error).with_path(&dir))? {
            Side::Daemon(caller) => serve(files, &dir, Some(caller)),
            Side::Ready => Ok(()),
            Side::Ended(Some(1)) => Err(Failure::Reported),
            Side::Ended(_) => Err(archive.failure("the process that was to serve it has ended")),
        }
    }

    fn tell(event: Event) {
        match event {
            Event::Warning(error) => say(format_args!("warning: {error}")),
            Event::Failure(error) => say(error),
            _ => {}
        }
    }

    /// Mounts, and returns when the folder has been unmounted or a signal asks for that.
    fn serve(files: FileSystem, dir: &Path, caller: Option<Caller>) -> Outcome {
        let stops = Stops::hold();
        let mount = Arc::new(files.mount(dir)?);
        let (end, ended) = mpsc::channel();
        let (stop, served) = (end.clone(), mount.clone());
        let on_signal = move || {
            stops.wait();
            stop.send(Ok(()))
        };
        let outcome = thread::Builder::new()
            .spawn(on_signal)
            .and_then(|_| thread::Builder::new().spawn(move || end.send(served.wait())))
            .and_then(|_| caller.map_or(Ok(()), Caller::release))
            .map_err(|error| Error::from(error).with_path(dir))
            .and_then(|()| ended.recv().unwrap_or(Ok(())));
        Ok(outcome.and(mount.unmount())?)
    }
}
