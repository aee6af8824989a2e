"""Following symbolic links within an archive."""

import errno

from . import _native
from ._names import components, decode, encode
from ._records import Member

# As many as Linux follows.
_MOST_LINKS = 40


def find(archive: _native.Archive, name: str) -> Member | None:
    try:
        return Member(*archive.member(encode(name)))
    except KeyError:
        return None


def follow(archive: _native.Archive, name: str) -> str | None:
    """The name that `name` leads to, in which no component is a link. It need not exist.

    It is None if a link leads out of the archive.
    """
    done: list[str] = []
    ahead, links = components(name)[::-1], 0
    while ahead:
        part = ahead.pop()
        if part == "..":
            if not done:
                return None
            done.pop()
            continue
        member = find(archive, "/".join([*done, part]))
        if member is None or member.kind != "symlink":
            done.append(part)
            continue
        links += 1
        if links > _MOST_LINKS:
            raise OSError(errno.ELOOP, "too many levels of symbolic links", name)
        target = decode(member.target or b"")
        if target.startswith("/"):
            return None
        ahead += components(target)[::-1]
    return "/".join(done)
