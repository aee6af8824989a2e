"""The file objects that read and write the bytes of members."""

from __future__ import annotations

import io
import operator
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from . import _native

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

# Short writes are gathered up to this size, and a short read expands this much.
_BUFFER_SIZE = 32 << 10


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


def flat(data: ReadableBuffer) -> memoryview:
    """The bytes of any contiguous buffer."""
    view = memoryview(data)
    return view.cast("B") if view.nbytes else memoryview(bytearray())


def _check_open(file: io.IOBase) -> None:
    if file.closed:
        raise ValueError("I/O operation on closed file")


class _RawReader(io.RawIOBase):
    mode = "rb"

    def __init__(self, name: str | None) -> None:
        self.name = name

    def readable(self) -> bool:
        return True


class _RawMember(_RawReader):
    def __init__(self, stream: _native.Stream, name: str | None) -> None:
        super().__init__(name)
        self._stream = stream

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        _check_open(self)
        return self._stream.readinto(flat(buffer))

    def readall(self) -> bytes:
        _check_open(self)
        return self._stream.read()

    def tell(self) -> int:
        _check_open(self)
        return self._stream.position

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        position = self.tell()
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: position, os.SEEK_END: self._stream.size}
        if whence not in origins:
            raise ValueError(f"whence must be 0, 1 or 2, not {whence}")
        # As in lzma and zipfile, a seek stops at either end.
        self._stream.seek(min(max(origins[whence] + operator.index(offset), 0), self._stream.size))
        return self._stream.position

    def close(self) -> None:
        super().close()
        # That may be the last hold on the archive.
        vars(self).pop("_stream", None)


class MemberFile(io.BufferedReader):
    """Bytes of an archive as a binary file. Seeking is free, and `size` is their number."""

    def __init__(self, stream: _native.Stream, name: str | None) -> None:
        super().__init__(_RawMember(stream, name), _BUFFER_SIZE)
        self.size = stream.size


class _RawPipe(_RawReader):
    def __init__(self, pipe: _native.Pipe, name: str | None, owned: io.IOBase | None) -> None:
        super().__init__(name)
        self._pipe = pipe
        self._owned = owned

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        _check_open(self)
        return self._pipe.readinto(flat(buffer))

    def close(self) -> None:
        super().close()
        vars(self).pop("_pipe", None)
        if self._owned is not None:
            self._owned.close()


def pipe_file(pipe: _native.Pipe, name: str | None, owned: io.IOBase | None) -> io.BufferedReader:
    """A file that cannot seek. Closing it closes `owned`."""
    return io.BufferedReader(_RawPipe(pipe, name, owned), _BUFFER_SIZE)


class StreamWriter(io.BufferedIOBase):
    """A binary file whose bytes go to the member that `compressor` has started.

    Closing it finishes the archive, unless a write has failed, and tells `on_close` which it was.
    """

    mode = "wb"

    def __init__(
        self,
        compressor: _native.Compressor,
        out: Writable,
        name: str | None,
        on_close: Callable[[bool], None],
    ) -> None:
        self.name = name
        self._compressor = compressor
        self._out = out
        self._on_close = on_close
        self._pending = bytearray()
        self._position = 0
        self._is_whole = True
        self._owner = os.getpid()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        _check_open(self)
        return self._position

    def write(self, data: ReadableBuffer, /) -> int:
        _check_open(self)
        if not self._is_whole:
            raise ValueError("the archive cannot go on, since an earlier write failed")
        view = flat(data)
        if len(self._pending) + len(view) < _BUFFER_SIZE:
            self._pending += view
        else:
            self._is_whole = False
            self._compress_pending()
            self._emit(self._compressor.compress(view))
            self._is_whole = True
        self._position += len(view)
        return len(view)

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        # The archive is the parent's to finish.
        if os.getpid() != self._owner:
            return
        is_finished = False
        try:
            if self._is_whole:
                self._compress_pending()
                self._emit(self._compressor.finish())
                is_finished = True
        finally:
            self._on_close(is_finished)

    def _compress_pending(self) -> None:
        pending, self._pending = self._pending, bytearray()
        self._emit(self._compressor.compress(pending))

    def _emit(self, data: bytes) -> None:
        while data:
            count = self._out.write(data)
            if count == 0 or (count is None and isinstance(self._out, io.RawIOBase)):
                raise OSError("the file has taken none of the bytes that were written to it")
            # A raw file may take only some. Many others do not say how many they took.
            data = data[count:] if type(count) is int else b""
