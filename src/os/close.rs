//! Closing a file that was written. The command includes this file by its path too.

use std::fs::File;
use std::io;

/// Closes `file`, and gives the error that dropping it would hide. NFS and quotas report here.
#[cfg(unix)]
#[allow(unsafe_code)]
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is ours. It is gone even after an error, so there is no second try.
    match unsafe { libc::close(std::os::fd::IntoRawFd::into_raw_fd(file)) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(not(unix))]
pub(crate) fn close(_file: File) -> io::Result<()> {
    Ok(())
}
