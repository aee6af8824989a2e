"""Reading an archive's bytes from a Python file object."""

import errno
import io
import os
import threading
from typing import Protocol


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Seekable(Readable, Protocol):
    def seek(self, offset: int, whence: int = 0, /) -> object: ...
    def tell(self) -> int: ...


class Source(Protocol):
    """What the native module reads from, on any thread that calls it."""

    size: int

    def read(self, offset: int, size: int) -> bytes:
        """At most `size` bytes, and none only at the end."""

    def check_unchanged(self) -> None:
        """Raises if what looks like damage is a change to the file."""


def read_some(file: Readable, size: int) -> bytes:
    """At most `size` bytes, and none only at the end."""
    data: bytes | None = file.read(size)
    if data is None:
        raise BlockingIOError(errno.EAGAIN, "an archive cannot be read without blocking")
    if isinstance(data, str):
        raise TypeError("the file must be open in binary mode")
    return bytes(data)


class FileSource:
    """A file object that can seek, from the offset `origin` on."""

    def __init__(self, file: Seekable, origin: int = 0) -> None:
        self._file = file
        self._origin = origin
        # By process: a forked one may have inherited a lock that is held.
        self._locks: dict[int, threading.RLock] = {}
        # A forked process shares the position of a real file, so that is not used.
        raw = file.raw if type(file) is io.BufferedReader else file
        self._real = raw if type(raw) is io.FileIO and hasattr(os, "pread") else None
        file.seek(0, os.SEEK_END)
        self.size = max(0, file.tell() - origin)

    def read(self, offset: int, size: int) -> bytes:
        if self._real is not None:
            return os.pread(self._real.fileno(), size, self._origin + offset)
        with self._locks.setdefault(os.getpid(), threading.RLock()):
            self._file.seek(self._origin + offset)
            return read_some(self._file, size)

    def check_unchanged(self) -> None:
        """A file object has no way to tell."""
