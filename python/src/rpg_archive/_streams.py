"""The interface of `lzma`: an archive as one stream of bytes."""

from __future__ import annotations

import builtins
import functools
import io
import os
import stat
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, cast, overload

from . import _native
from ._files import MemberFile, StreamWriter, Writable, flat, pipe_file
from ._names import PATH_TYPES, Path, decode, encode, name_of
from ._options import Level, Reading, Writing
from ._records import Member
from ._sources import FileSource, Readable, Seekable, read_some
from ._tail import Tail

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# What the command calls a stream that nobody named.
_UNNAMED = "stdin"


def compress(
    data: ReadableBuffer,
    level: Level = "default",
    *,
    parity: int = 0,
    threads: int = 0,
    memory: int | None = None,
) -> bytes:
    """An archive that holds `data`. The options are those of `create`."""
    compressor = _start_stream(_UNNAMED, Writing(level, parity, threads, memory))
    return compressor.compress(flat(data)) + compressor.finish()


def decompress(
    data: ReadableBuffer,
    *,
    at: int | str | None = None,
    threads: int = 0,
    memory: int | None = None,
) -> bytes:
    """The bytes of all files in the archive `data`, end to end.

    `data` may be several archives that were joined. The options are those of `Archive`.
    """
    stored = data if isinstance(data, bytes) else memoryview(data).tobytes()
    return _native.Archive(stored, None, Reading(at, threads, memory), None).open_all().read()


class _Options(TypedDict, total=False):
    level: Level | None
    parity: int
    name: str | bytes | None
    at: int | str | None
    threads: int
    memory: int | None


@overload
def open(
    file: Path | Readable, mode: Literal["r", "rb"] = "rb", **options: Unpack[_Options]
) -> io.BufferedReader: ...
@overload
def open(
    file: Path | Writable,
    mode: Literal["w", "wb", "x", "xb", "a", "ab"],
    **options: Unpack[_Options],
) -> io.BufferedIOBase: ...
@overload
def open(
    file: Path | Readable | Writable,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[_Options],
) -> io.TextIOWrapper: ...
@overload
def open(
    file: Path | Readable | Writable,
    mode: str,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[_Options],
) -> io.BufferedIOBase | io.TextIOWrapper: ...
def open(
    file: Path | Readable | Writable,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    level: Level | None = None,
    parity: int = 0,
    name: str | bytes | None = None,
    at: int | str | None = None,
    threads: int = 0,
    memory: int | None = None,
) -> io.BufferedIOBase | io.TextIOWrapper:
    """Opens an archive as one stream of bytes or text, as `lzma.open` does.

    `file` is a path, or a binary file object that is used from its position on and left open.
    `mode` is `r`, `w`, `x` or `a`, and then `b` (the default) or `t`. `encoding`, `errors` and
    `newline` are for text, as in `io.TextIOWrapper`.

    Reading gives the bytes of all files, end to end. If `file` can seek, so can the result, at the
    cost of a range read. `at` chooses a snapshot.

    Writing makes one member, `name`. By default that is the last part of the path less ".rpg", or
    else "stdin". Nothing is readable before `close`: `flush` does nothing. `level`, `parity`,
    `threads` and `memory` are as for `create`.

    Mode `a` continues the member that `open` wrote last, or starts one under a new `name`. With a
    path, it locks the file until `close`, and a crash leaves the archive as it was. An archive with
    several snapshots is refused: use `append`.
    """
    action, is_text = mode[:1], mode[1:] == "t"
    if action not in ("r", "w", "x", "a") or mode[1:] not in ("", "b", "t"):
        raise ValueError(f"invalid mode: {mode!r}")
    text = {"encoding": encoding, "errors": errors, "newline": newline}
    for_writing = {"level": level, "parity": parity or None, "name": name}
    unfit = ({} if is_text else text) | (for_writing if action == "r" else {"at": at})
    for argument, value in unfit.items():
        if value is not None:
            raise ValueError(f"the argument {argument!r} is not for mode {mode!r}")
    if not isinstance(file, PATH_TYPES) and not hasattr(file, "read" if action == "r" else "write"):
        raise TypeError(f"file must be a path or a file object, not {type(file).__name__}")
    if is_text:
        encoding = io.text_encoding(encoding)
        # Wrong arguments must be found before a file is emptied.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)

    binary: io.BufferedIOBase
    if action == "r":
        binary = _reader(cast("Path | Readable", file), Reading(at, threads, memory))
    else:
        options = Writing(level, parity, threads, memory)
        member = None if name is None else decode(encode(name))
        binary = _writer(cast("Path | Writable", file), action, member, options)
    if is_text:
        return io.TextIOWrapper(cast(io.BufferedReader, binary), encoding, errors, newline)
    return binary


def _start_stream(name: str, options: Writing) -> _native.Compressor:
    compressor = _native.Compressor(options)
    try:
        compressor.start(Member(encode(name), "stream"))
    except OSError as refusal:
        raise ValueError(refusal.strerror) from None
    return compressor


def _reader(file: Path | Readable, options: Reading) -> io.BufferedReader:
    name, owned = name_of(file), None
    if isinstance(file, PATH_TYPES):
        if stat.S_ISREG(os.stat(file).st_mode):
            archive = _native.Archive(os.fsdecode(file), name, options, None)
            return MemberFile(archive.open_all(), name)
        file = owned = builtins.open(file, "rb", buffering=0)  # noqa: SIM115
    elif _can_seek(file):
        seekable = cast(Seekable, file)
        archive = _native.Archive(FileSource(seekable, seekable.tell()), name, options, None)
        return MemberFile(archive.open_all(), name)
    return pipe_file(_native.Pipe(functools.partial(read_some, file), name, options), name, owned)


def _can_seek(file: object) -> bool:
    if hasattr(file, "seekable"):
        return bool(file.seekable())
    return hasattr(file, "seek") and hasattr(file, "tell")


def _writer(file: Path | Writable, action: str, name: str | None, options: Writing) -> StreamWriter:
    # Wrong arguments must be found before a file is touched.
    compressor = _start_stream(_default_name(file) if name is None else name, options)
    if not isinstance(file, PATH_TYPES):
        return StreamWriter(compressor, file, name_of(file), lambda is_finished: None)
    path = os.fsdecode(file)
    if action != "a" or (os.path.exists(path) and not os.path.isfile(path)):
        out = io.FileIO(path, action)
        return StreamWriter(compressor, out, path, lambda is_finished: out.close())
    tail = Tail(path)
    try:
        name = name or tail.stream or (_default_name(file) if tail.is_new else _UNNAMED)
        tail.check(name)
        return StreamWriter(_start_stream(name, options), tail, path, tail.close)
    except BaseException:
        tail.release()
        raise


def _default_name(file: Path | Writable) -> str:
    last = os.path.basename(os.fsdecode(file)) if isinstance(file, PATH_TYPES) else ""
    stem = last.removesuffix(".rpg")
    return _UNNAMED if stem in (last, "", ".", "..") else stem
