"""Creating an archive on the workers of a Dask cluster.

Reading needs nothing from here: give Dask a URL such as `rpg://table.csv::data.rpg`.
"""

from __future__ import annotations

import errno
import functools
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from . import _native
from ._create import new_creator
from ._names import Path
from ._options import Level, Writing, in_range
from ._records import Member, Record, Summary

if TYPE_CHECKING:
    from distributed import Client, Future

__all__ = ["create"]

# A member counts as this many bytes of a part besides its own, which bounds their number.
_MEMBER_COST = 1 << 10

_READ_SIZE = 1 << 20


def create(
    client: Client,
    paths: Path | Iterable[Path],
    archive: Path,
    *,
    part_size: int = 64 << 20,
    overwrite: bool = False,
    level: Level = "default",
    parity: int = 0,
    exclude: str | Iterable[str] = (),
    keep_paths: bool = False,
    memory: int | None = None,
    on_error: Callable[[Exception], object] | None = None,
) -> Summary:
    """Archives files and folders as `rpg_archive.create` does, on the workers of `client`.

    The client walks `paths` and cuts them into parts of `part_size` bytes. Each is compressed by
    one thread of a worker, which must find the files at the same absolute paths. The client joins
    the parts in order, holding one at a time, and has at most two for each thread under way.

    Parts share nothing, so data whose repeats lie far apart needs larger ones. The archive depends
    neither on the cluster nor on the workers that are lost meanwhile.

    `memory` is for each part. A file that a worker cannot read ends the work, whatever `on_error`.
    """
    options = Writing(level, parity, 1, memory)
    parts = _Parts(client, in_range("part_size", part_size, least=1), options)
    # Wrong options are found before any task is sent.
    _native.Compressor(options)
    creator = new_creator(paths, exclude, keep_paths, options, on_error)
    try:
        return Summary(*creator.create_through(os.fsdecode(archive), overwrite, parts))
    finally:
        parts.cancel()


class _Piece(NamedTuple):
    """A member, and for a file the stretch of it that one part has."""

    member: Member
    path: str | None
    offset: int
    length: int


class _Parts:
    """Takes members from the native module, and gives it archives of them in the same order."""

    def __init__(self, client: Client, part_size: int, options: Writing) -> None:
        self._client = client
        self._part_size = part_size
        self._options = options
        self._folder = os.getcwd()
        self._pieces: list[_Piece] = []
        self._room = part_size
        self._count = 0
        self._running: deque[Future] = deque()

    def add(self, member: Record, path: str | None) -> Iterator[bytes]:
        whole = Member(*member)
        path = path and os.path.join(self._folder, path)
        if whole.size > self._part_size:
            # Streams of one name that follow each other are read as one member.
            whole = whole._replace(kind="stream")
        elif self._pieces and whole.size > self._room:
            yield from self._submit()
        offset = 0
        while True:
            length = min(whole.size - offset, self._room)
            self._pieces.append(_Piece(whole, path, offset, length))
            offset += length
            self._room -= length + _MEMBER_COST
            if self._room <= 0:
                yield from self._submit()
            if offset == whole.size:
                return

    def finish(self) -> Iterator[bytes]:
        if self._pieces or self._count == 0:
            yield from self._submit()
        while self._running:
            yield self._oldest()

    def cancel(self) -> None:
        while self._running:
            self._running.pop().release()

    def _submit(self) -> Iterator[bytes]:
        # Dask would search plain arguments for tasks and keys.
        task = functools.partial(_compress_part, self._pieces, self._options)
        self._running.append(self._client.submit(task, pure=False, priority=-self._count))
        self._pieces, self._room, self._count = [], self._part_size, self._count + 1
        threads = max(1, sum(self._client.nthreads().values()))
        while len(self._running) >= 2 * threads:
            yield self._oldest()

    def _oldest(self) -> bytes:
        archive: bytes
        archive, changed = self._running[0].result()
        self._running.popleft().release()
        for path in changed:
            warnings.warn(f"{path}: changed while it was read", RuntimeWarning, stacklevel=1)
        return archive


def _compress_part(pieces: list[_Piece], options: Writing) -> tuple[bytes, list[str]]:
    """An archive of `pieces`, and the files that have changed since the client saw them."""
    compressor, stored, changed = _native.Compressor(options), [], []
    for member, path, offset, length in pieces:
        stored.append(compressor.start(member))
        if path is None:
            continue
        with open(path, "rb", buffering=0) as file:
            file.seek(offset)
            while length > 0:
                data = file.read(min(length, _READ_SIZE))
                if not data:
                    message = f"is shorter on the worker than the {member.size} bytes it had"
                    raise OSError(errno.ESTALE, message, path)
                length -= len(data)
                stored.append(compressor.compress(data))
            now = os.fstat(file.fileno())
            has_more = file.tell() == member.size and file.read(1)
        if has_more or (now.st_size, now.st_mtime_ns) != (member.size, member.mtime_ns):
            changed.append(path)
    return b"".join([*stored, compressor.finish()]), changed
