"""The names of members and of files.

An archive holds names as bytes. Here they are UTF-8, with surrogate escapes for all other bytes.
"""

import os
from typing import TypeAlias

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
PATH_TYPES = (str, bytes, os.PathLike)


def encode(name: Path) -> bytes:
    name = os.fspath(name)
    return name if isinstance(name, bytes) else name.encode("utf-8", "surrogateescape")


def decode(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")


def components(name: str) -> list[str]:
    """Those that count when two names are compared."""
    return [part for part in name.split("/") if part not in ("", ".")]


def normal(name: str) -> str:
    return "/".join(components(name))


def name_of(file: object) -> str | None:
    """What to call a path or a file object in an error."""
    name = file if isinstance(file, PATH_TYPES) else getattr(file, "name", None)
    return os.fsdecode(name) if isinstance(name, PATH_TYPES) else None
