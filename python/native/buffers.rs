//! Python's memory as slices, so that no byte is copied twice. All `unsafe` is here.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyMemoryError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// Lends `read` the bytes of `buffer`.
#[allow(unsafe_code)]
pub fn with_bytes<T>(
    buffer: &PyBuffer<u8>,
    read: impl FnOnce(&[u8]) -> PyResult<T>,
) -> PyResult<T> {
    let bytes = buffer.as_slice_ptr().ok_or_else(|| unfit("contiguous"));
    // SAFETY: an exported buffer is neither moved nor freed. As with the standard library's
    // modules, a thread that writes to it meanwhile spoils the data; it is only copied from.
    read(if buffer.len_bytes() == 0 { &[] } else { unsafe { bytes?.as_ref() } })
}

/// Lends `fill` the bytes of `buffer`, to overwrite.
#[allow(unsafe_code)]
pub fn with_room<T>(
    buffer: &PyBuffer<u8>,
    fill: impl FnOnce(&mut [u8]) -> PyResult<T>,
) -> PyResult<T> {
    let room = buffer.as_slice_ptr().filter(|_| !buffer.readonly());
    let room = room.ok_or_else(|| unfit("contiguous and writable"));
    // SAFETY: as above, and it is writable. It is only copied to.
    fill(if buffer.len_bytes() == 0 { &mut [] } else { unsafe { room?.as_mut() } })
}

/// New `bytes`, which `fill` overwrites. `PyBytes::new_with` would first touch every page, with
/// the GIL held.
#[allow(unsafe_code)]
pub fn new_bytes(
    py: Python<'_>,
    len: u64,
    fill: impl FnOnce(&mut [u8]) -> PyResult<()>,
) -> PyResult<Bound<'_, PyBytes>> {
    let len = isize::try_from(len).map_err(|_| PyMemoryError::new_err(()))?;
    let zeros = py.get_type::<PyBytes>().call1((len,))?.cast_into::<PyBytes>()?;
    // SAFETY: the object has `len` bytes, and unless that is 0 it is new and nobody else has it.
    fill(unsafe {
        let start = pyo3::ffi::PyBytes_AsString(zeros.as_ptr());
        std::slice::from_raw_parts_mut(start.cast(), len as usize)
    })?;
    Ok(zeros)
}

/// Asks for huge pages for `room`, all of which is about to be written. With small ones, the page
/// faults take longer than expanding a grammar does.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub fn prefer_huge_pages(room: &mut [u8]) {
    use rustix::mm::{Advice, madvise};
    const HUGE_PAGE: usize = 2 << 20;

    let before = room.as_ptr().align_offset(HUGE_PAGE).min(room.len());
    let len = (room.len() - before) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        // SAFETY: the range lies in the slice, and this advice leaves its contents alone.
        let _ = unsafe { madvise(room[before..].as_mut_ptr().cast(), len, Advice::LinuxHugepage) };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn prefer_huge_pages(_room: &mut [u8]) {}

fn unfit(wanted: &str) -> PyErr {
    PyTypeError::new_err(format!("the buffer must be {wanted}"))
}
