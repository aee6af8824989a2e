//! `rpg_archive._native`, the private module under the Python package. `_native.pyi` has its types.
//!
//! The library is only ever called with the GIL released, through [`calls::released`].

mod archive;
mod buffers;
mod calls;
mod compressor;
mod creator;
mod errors;
mod members;
mod opened;
mod options;
mod pipe;
mod process;
mod source;
mod stream;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{archive::Archive, compressor::Compressor, creator::Creator};
    #[pymodule_export]
    use crate::{calls::end_calls_back, pipe::Pipe, stream::Stream};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
