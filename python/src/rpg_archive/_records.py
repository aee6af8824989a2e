"""What the package tells about members, snapshots and work that is done."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple, TypeAlias, cast

from ._names import decode

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Kind: TypeAlias = Literal["file", "directory", "symlink", "hardlink"]

# How a member passes to and from the native module: the fields of `Member`.
Record: TypeAlias = tuple[bytes, str, int, int | None, bytes | None, int]


class Member(NamedTuple):
    name: bytes
    kind: str
    mode: int = 0o644
    mtime_ns: int | None = None
    target: bytes | None = None
    size: int = 0


def moment(nanoseconds: int | None) -> datetime | None:
    """None if there is no time, or if it lies outside the years that `datetime` has."""
    if nanoseconds is None:
        return None
    try:
        return EPOCH + timedelta(microseconds=nanoseconds // 1000)
    except OverflowError:
        return None


@dataclass(frozen=True, slots=True, kw_only=True)
class MemberInfo:
    """One member of an archive, like a `zipfile.ZipInfo`."""

    filename: str
    """The name as it was stored. That of a folder ends in `/`."""
    kind: Kind
    file_size: int
    """The bytes in a file, or in the file that a hard link is another name for. Else 0."""
    mode: int
    """The Unix permission bits."""
    mtime_ns: int | None
    """The time of the last change, in nanoseconds from 1970, if one was stored."""
    target: str | None
    """Where a link leads."""
    _later: int = field(default=0, repr=False)
    """How many later members have the same name."""

    def is_dir(self) -> bool:
        """Whether the member is a folder."""
        return self.kind == "directory"

    @property
    def date_time(self) -> tuple[int, int, int, int, int, int]:
        """The local time of the last change. If there is none it is 1980, as in `zipfile`."""
        try:
            utc = moment(self.mtime_ns)
            time = utc and utc.astimezone()
        except (OverflowError, ValueError):
            time = None
        return (time or datetime(1980, 1, 1)).timetuple()[:6]


def member_info(record: Record, later: int = 0) -> MemberInfo:
    name, kind, mode, mtime_ns, target, size = record
    return MemberInfo(
        filename=decode(name.rstrip(b"/") + b"/" if kind == "directory" else name),
        kind=cast(Kind, kind),
        file_size=size,
        mode=mode,
        mtime_ns=mtime_ns,
        target=None if target is None else decode(target),
        _later=later,
    )


@dataclass(frozen=True, slots=True)
class Snapshot:
    """One state of an archive: what `create` wrote, or what an `append` left."""

    snapshot: int
    """Its number, from 1 on."""
    time: datetime | None
    """When it was appended. An archive that was created does not say."""
    label: str | None
    members: int
    """How many members it shows."""
    size: int
    """The bytes in their files."""
    stored_size: int
    """The bytes that it added to the archive."""


@dataclass(frozen=True, slots=True)
class Summary:
    """What was archived."""

    members: int
    size: int
    """The bytes in their files."""
    stored_size: int
    """The bytes that were written."""
