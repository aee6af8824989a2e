"""Adding a stream to the end of an archive file, as safely as `rpg append` adds a snapshot.

The file is locked meanwhile. A mark stands in the place of the new header until all else is on
disk, so readers pass over what is unfinished, even after a crash.
"""

import contextlib
import errno
import io
import os
import sys

from . import _links, _native
from ._errors import DamageError
from ._names import decode
from ._options import Reading

_MARK = b"rpg: unfinished\n"

# A write within one sector happens whole or not at all.
_SECTOR = 512

_BINARY: int = getattr(os, "O_BINARY", 0)


class Tail:
    """Takes the bytes of an archive for the end of the regular file at `path`.

    `stream` is the name of the member that those bytes can continue, if there is one.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._file = _open_locked(path)
        self._header = b""
        self._archive: _native.Archive | None = None
        self._kept = self._start = 0
        self.stream: str | None = None
        try:
            if self._file.seek(0, os.SEEK_END) > 0:
                self._inspect()
        except BaseException:
            self._file.close()
            raise

    def _inspect(self) -> None:
        self._archive = _native.Archive(self._path, self._path, Reading(None, 1, None), None)
        (*_, self._kept), *later = self._archive.history()
        if later:
            raise ValueError(f"{self._path} has several snapshots, so only `append` can add to it")
        self._file.seek(self._kept)
        rest = self._file.read(2 * _SECTOR)
        if rest and not rest.lstrip(b"\0").startswith(_MARK):
            raise DamageError("it has other bytes after its end", self._path)
        room = -self._kept % _SECTOR
        self._start = self._kept + (room if room < len(_MARK) else 0)
        stream = self._archive.last_stream()
        self.stream = None if stream is None else decode(stream)

    @property
    def is_new(self) -> bool:
        return self._archive is None

    def check(self, name: str) -> None:
        """Refuses a name under which the new bytes would hide the old ones."""
        if self._archive is None or name == self.stream:
            return
        if _links.find(self._archive, name) is not None:
            raise ValueError(f"{self._path} has a member {name}, but cannot continue it")

    def write(self, data: bytes) -> int | None:
        if self.is_new or len(self._header) == len(_MARK):
            return self._file.write(data)
        front = data[: len(_MARK) - len(self._header)]
        self._header += front
        if len(self._header) == len(_MARK):
            self._file.truncate(self._kept)
            self._put_in_front(_MARK)
        return len(front)

    def _put_in_front(self, header: bytes) -> None:
        self._sync()
        self._file.seek(self._start)
        if self._file.write(header) != len(header):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), self._path)
        self._sync()

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
                raise

    def close(self, is_finished: bool) -> None:
        """Makes the bytes a part of the file, or takes them away."""
        with self._file:
            try:
                if not is_finished:
                    self._file.truncate(self._kept)
                elif self._header:
                    self._put_in_front(self._header)
            finally:
                # A forked process would keep the lock for as long as it has the descriptor.
                _lock(self._file, False)

    def release(self) -> None:
        """Leaves the file as it was found."""
        self._file.close()


def _open_locked(path: str) -> io.FileIO:
    while True:
        file = io.FileIO(os.open(path, os.O_RDWR | os.O_CREAT | _BINARY, 0o666), "r+")
        with contextlib.ExitStack() as unless_kept:
            unless_kept.enter_context(file)
            _lock(file, True)
            # Whoever had the lock may have put another file in its place.
            if os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
                unless_kept.pop_all()
                return file


def _lock(file: io.FileIO, is_held: bool) -> None:
    """Some file systems have no locks. There it is the caller who must be the only writer."""
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX if is_held else fcntl.LOCK_UN)
