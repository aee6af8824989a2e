"""The fsspec file system `rpg://MEMBER::URL`. fsspec imports it when it meets such a URL."""

import contextlib
import errno
import io
import os
from collections.abc import Callable
from datetime import datetime
from typing import Any, NoReturn

import fsspec
from fsspec.core import OpenFile
from fsspec.implementations.local import LocalFileSystem
from fsspec.utils import tokenize

from . import _links, _native
from ._errors import DamageError, changed
from ._files import MemberFile
from ._names import decode, encode, name_of, normal
from ._options import Reading
from ._records import EPOCH, Member, moment
from ._remote import RemoteSource
from ._sources import FileSource, Source

__all__ = ["RpgFileSystem"]


def _error(code: int, path: str) -> OSError:
    return OSError(code, os.strerror(code), path)


def _refuse(fs: object, *arguments: object, **options: object) -> NoReturn:
    """An archive cannot be changed through its file system."""
    raise OSError(errno.EROFS, "an rpg file system is read-only")


class RpgFileSystem(fsspec.AbstractFileSystem):  # type: ignore[misc]
    """The members of an archive as a read-only file system.

    `fo` is the archive: a path or a URL, which `target_protocol` and `target_options` are for, an
    `OpenFile`, or a binary file object that can seek. `at`, `threads` and `memory` are as for
    `Archive`. Links are followed within the archive, but `find` and `walk` enter none.

    It shows the archive as it was when it was opened, and so does a copy that is pickled. Later
    appends stay out of sight, and after any other change a read fails with `OSError(ESTALE)`.
    """

    protocol = "rpg"
    root_marker = ""
    # An instance from the cache would show an archive that has since been replaced.
    cachable = False

    def __init__(
        self,
        fo: Any = "",
        mode: str = "r",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        *,
        at: int | str | None = None,
        threads: int = 0,
        memory: int | None = None,
        _identity: tuple[int, int] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if mode not in ("r", "rb"):
            _refuse(self)
        if isinstance(fo, str | os.PathLike):
            if not os.fspath(fo):
                raise ValueError("no archive is named: the URL must be rpg://MEMBER::ARCHIVE")
            fo = fsspec.open(fo, protocol=target_protocol, expand=False, **(target_options or {}))
        self._file = fo
        self._options = Reading(at, threads, memory)
        self._opened: _native.Archive | None = None
        # A copy opens the archive once it is used: Dask's scheduler may have no way to it.
        if _identity is None:
            self._opened = _open_archive(fo, self._options, None)
            _identity = self._opened.identity()
        self._identity = _identity

    @property
    def _archive(self) -> _native.Archive:
        if self._opened is None:
            self._opened = _open_archive(self._file, self._options, self._identity)
        return self._opened

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        options = self._options
        choices = {"at": options.at, "threads": options.threads, "memory": options.memory}
        return _restore, (type(self), self._file, self._identity, choices)

    @property
    def _fs_token(self) -> str:
        """What equality, hashes and Dask's keys go by: the content, wherever it lies."""
        return str(tokenize(self.protocol, self._identity, self._options.at))

    def ukey(self, path: str) -> str:
        """A key that changes whenever the member's bytes may have."""
        return str(tokenize(self._fs_token, self.info(path)["name"]))

    def checksum(self, path: str) -> int:
        """`ukey` as a number."""
        return int(self.ukey(path), 16)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        stripped = super()._strip_protocol(path)
        return normal(stripped) if isinstance(stripped, str) else stripped

    def _resolve(self, name: str) -> tuple[str, Member | None]:
        """Where `name` leads, and what is there: no member, for a folder that only holds some."""
        archive = self._archive
        member = _links.find(archive, name)
        if member is not None and member.kind != "symlink":
            return name, member
        target = _links.follow(archive, name)
        if target is not None:
            if member := _links.find(archive, target):
                return target, member
            with contextlib.suppress(KeyError):
                archive.children(encode(target))
                return target, None
        raise _error(errno.ENOENT, name)

    def info(self, path: str, **kwargs: Any) -> dict[str, Any]:
        """The `name`, `size` and `type` of what `path` leads to, and any `mode` and `mtime`."""
        name = self._strip_protocol(path)
        return _describe(name, self._resolve(name)[1] if name else None)

    def ls(self, path: str, detail: bool = True, **kwargs: Any) -> list[Any]:
        """What is in a folder. A link to a file is listed as that, and any other as a `link`."""
        name = self._strip_protocol(path)
        target, member = self._resolve(name) if name else ("", None)
        if member is not None and member.kind != "directory":
            return [_describe(name, member) if detail else name]
        prefix = name and f"{name}/"
        children = [
            (prefix + decode(it), found) for it, found in self._archive.children(encode(target))
        ]
        if not detail:
            return [child for child, _ in children]
        return [self._listed(child, found and Member(*found)) for child, found in children]

    def _listed(self, name: str, member: Member | None) -> dict[str, Any]:
        info = _describe(name, member)
        if member is None or member.kind != "symlink":
            return info
        with contextlib.suppress(OSError):
            if (followed := self.info(name))["type"] == "file":
                info = followed
        return info | {"islink": True, "destination": decode(member.target or b"")}

    def _type(self, path: str) -> str | None:
        """Unlike fsspec's own tests, this does not take damage or a lost connection for absence."""
        try:
            return str(self.info(path)["type"])
        except OSError as error:
            if error.errno == errno.ELOOP or (
                error.errno == errno.ENOENT and error.filename == self._strip_protocol(path)
            ):
                return None
            raise

    def exists(self, path: str, **kwargs: Any) -> bool:
        """Whether `path` leads to anything."""
        return self._type(path) is not None

    def lexists(self, path: str, **kwargs: Any) -> bool:
        """The same, but true for a link that leads nowhere too."""
        return self.exists(path) or bool(_links.find(self._archive, self._strip_protocol(path)))

    def isfile(self, path: str) -> bool:
        """Whether `path` leads to a file."""
        return self._type(path) == "file"

    def isdir(self, path: str) -> bool:
        """Whether `path` leads to a folder."""
        return self._type(path) == "directory"

    def walk(self, path: str, *arguments: Any, **options: Any) -> Any:
        """As for any file system, but an archive that cannot be read is an error, not empty."""
        if self.isdir(path):
            self._archive.children(b"")
        return super().walk(path, *arguments, **options)

    def modified(self, path: str) -> datetime:
        """The time of the last change. It is 1970 for a member that has none."""
        _, member = self._resolve(self._strip_protocol(path))
        return moment(member.mtime_ns if member else None) or EPOCH

    def _open(self, path: str, mode: str = "rb", **kwargs: Any) -> io.BufferedReader:
        if mode != "rb":
            _refuse(self)
        name = self._strip_protocol(path)
        return MemberFile(self._stream(name), name)

    def _stream(self, name: str) -> _native.Stream:
        target, member = self._resolve(name)
        if member is None or member.kind == "directory":
            raise _error(errno.EISDIR, name)
        return self._archive.open(encode(target), 0)

    def cat_file(
        self, path: str, start: int | None = None, end: int | None = None, **kwargs: Any
    ) -> bytes:
        """The member's bytes, as `[start:end]` would give them."""
        stream = self._stream(self._strip_protocol(path))
        start, end, _ = slice(start, end).indices(stream.size)
        stream.seek(start)
        return stream.read(max(0, end - start))

    mkdir = makedirs = rmdir = rm = rm_file = cp_file = mv = _refuse


def _restore(
    cls: type[RpgFileSystem], file: Any, identity: tuple[int, int], choices: dict[str, Any]
) -> RpgFileSystem:
    return cls(file, _identity=identity, **choices)


def _open_archive(file: Any, options: Reading, identity: tuple[int, int] | None) -> _native.Archive:
    """Opens `file`, as far as it went when it had `identity`, if it has been open before."""
    origin: str | Source
    if not isinstance(file, OpenFile):
        origin, name = FileSource(file), name_of(file)
    elif file.compression is not None:
        origin, name = FileSource(file.open()), file.path
    elif type(file.fs) is LocalFileSystem:
        origin = name = file.path
    else:
        remote = RemoteSource(file.fs, file.path)
        origin, name = remote, remote.name
    if identity is None:
        return _native.Archive(origin, name, options, None)
    size, _ = identity
    with contextlib.suppress(DamageError, KeyError):
        archive = _native.Archive(origin, name, options, size)
        if archive.identity() == identity:
            return archive
    raise changed(name)


def _describe(name: str, member: Member | None) -> dict[str, Any]:
    if member is None:
        return {"name": name, "size": 0, "type": "directory"}
    kind = {"directory": "directory", "symlink": "link"}.get(member.kind, "file")
    info = {"name": name, "size": member.size, "type": kind, "mode": member.mode}
    return info if member.mtime_ns is None else info | {"mtime": member.mtime_ns / 1e9}
