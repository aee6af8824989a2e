"""The interface of `zipfile`: an archive as members that have names."""

import io
import os
import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal, Self

from . import _links, _native
from ._errors import Listener, raise_first
from ._files import MemberFile
from ._names import PATH_TYPES, Path, decode, encode, name_of, normal
from ._options import Reading, in_range
from ._records import MemberInfo, Snapshot, member_info, moment
from ._sources import FileSource, Seekable


class Archive:
    """An archive that is open for reading, like a `zipfile.ZipFile`.

    `path_or_file` is a path, or a binary file object that can seek, which is left open. Opening
    reads the archive's directory alone, and a read decodes only the shards that it needs.

    `at` is the number or the label of a snapshot; by default it is the newest. `threads` is how
    many decode ahead of a long read, or 0 for one for each core. `memory` caps the bytes for
    decoded shards, at half of the machine's by default. With `salvage`, a file that is cut short
    opens, and a list has the members that are intact.

    Threads can share an archive, and it goes on working in a process that is forked.
    """

    filename: str | None
    """The path, or the name of the file object."""

    def __init__(
        self,
        path_or_file: Path | Seekable,
        at: int | str | None = None,
        *,
        threads: int = 0,
        memory: int | None = None,
        salvage: bool = False,
    ) -> None:
        options = Reading(at, threads, memory, salvage)
        origin: str | FileSource
        if isinstance(path_or_file, PATH_TYPES):
            origin = os.fsdecode(path_or_file)
        elif hasattr(path_or_file, "read") and hasattr(path_or_file, "seek"):
            origin = FileSource(path_or_file)
        else:
            kind = type(path_or_file).__name__
            raise TypeError(f"expected a path or a file object that can seek, not {kind}")
        self.filename = name_of(path_or_file)
        try:
            opened = _native.Archive(origin, self.filename, options, None)
        except KeyError as error:
            if at in ("r", "rb", "w", "x", "a"):
                error.add_note("Archive takes no mode: its second argument is a snapshot")
            raise
        self._held: _native.Archive | None = opened

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<rpg_archive.Archive {self.filename!r}{'' if self._held else ' [closed]'}>"

    def close(self) -> None:
        """Lets go of the archive. Members that are open can be read until they are closed."""
        self._held = None

    @property
    def _archive(self) -> _native.Archive:
        held = self._held
        if held is None:
            raise ValueError("the archive is closed")
        return held

    def namelist(self) -> list[str]:
        """The names of all members, in order. That of a folder ends in `/`."""
        return [member_info(record).filename for record in self._archive.members()]

    def infolist(self) -> list[MemberInfo]:
        """All members, in order."""
        later: Counter[str] = Counter()
        infos = []
        for record in reversed(self._archive.members()):
            name = normal(decode(record[0]))
            infos.append(member_info(record, later[name]))
            later[name] += 1
        return infos[::-1]

    def getinfo(self, name: Path) -> MemberInfo:
        """The member that has `name`, or the last of them. If there is none, it is a `KeyError`."""
        return member_info(self._archive.member(encode(name)))

    def open(self, name: Path | MemberInfo, mode: Literal["r"] = "r") -> io.BufferedReader:
        """A member as a binary file that seeks at no cost. A folder is empty.

        Links are followed within the archive. If there is no such member, or a link leads to none,
        it is a `KeyError`.
        """
        if mode not in ("r", "rb"):
            raise ValueError(f"a member opens only in mode 'r', not {mode!r}")
        return MemberFile(self._stream(name), _name(name))

    def read(self, name: Path | MemberInfo) -> bytes:
        """All bytes of the member that `open` would open."""
        return self._stream(name).read()

    def _stream(self, member: Path | MemberInfo) -> _native.Stream:
        archive, name = self._archive, _name(member)
        if isinstance(member, MemberInfo) and member.kind != "symlink":
            return archive.open(encode(name), member._later)
        found = _links.find(archive, name)
        if found is None or found.kind == "symlink":
            target = _links.follow(archive, name)
            if target is not None and _links.find(archive, target) is not None:
                name = target
            elif found is not None:
                raise KeyError(
                    f"{name} is a link to {decode(found.target or b'')}, which is no member"
                )
        return archive.open(encode(name), 0)

    def extractall(
        self,
        path: Path | None = None,
        members: Iterable[Path | MemberInfo] | None = None,
        *,
        overwrite: bool = True,
        max_size: int | None = None,
    ) -> None:
        """Restores members with their modes and times in `path`, or in the current folder.

        `members` chooses some, and all that is under those. Files that exist are replaced, unless
        `overwrite` is false. If the files hold more than `max_size` bytes, none is written.

        Nothing is written outside `path`, and no damaged file is left. All that can be restored
        is; then the first failure is raised, with the others as notes.
        """
        if isinstance(members, PATH_TYPES):
            members = [members]
        patterns = [_pattern(self._lookup(member)) for member in members or ()]
        if members is not None and not patterns:
            return
        destination = "." if path is None else os.fsdecode(path)
        limit = None if max_size is None else in_range("max_size", max_size)
        failures: list[Exception] = []
        self._archive.extract(destination, patterns, overwrite, limit, Listener(failures.append))
        if failures:
            raise_first(failures)

    def extract(self, member: Path | MemberInfo, path: Path | None = None) -> str:
        """Restores one member as `extractall` does, and returns its path."""
        self.extractall(path, [member])
        destination = os.getcwd() if path is None else os.fsdecode(path)
        return os.path.normpath(os.path.join(destination, normal(_name(member))))

    def _lookup(self, member: Path | MemberInfo) -> str:
        """The name of a member or of a folder that has some. Any other is a `KeyError`."""
        name = _name(member)
        if _links.find(self._archive, name) is None:
            self._archive.children(encode(name))
        return name

    def verify(self) -> None:
        """Checks every byte of all snapshots. Any damage is a `DamageError`."""
        if faults := self._archive.verify():
            raise_first(faults)

    def history(self) -> list[Snapshot]:
        """All snapshots, the oldest first."""
        return [
            Snapshot(number, moment(time), label, members, size, stored_size)
            for number, time, label, members, size, stored_size in self._archive.history()
        ]


def _name(member: Path | MemberInfo) -> str:
    return member.filename if isinstance(member, MemberInfo) else decode(encode(member))


def _pattern(name: str) -> bytes:
    """A pattern that selects `name` alone. One that is not UTF-8 is never taken for a glob."""
    is_utf8 = not re.search("[\udc80-\udcff]", name)
    return encode(re.sub(r"[][*?{}\\]", r"\\\g<0>", name) if is_utf8 else name) or b"."
