"""Archiving files and trees."""

import os
from collections.abc import Callable, Iterable

from . import _native
from ._errors import Listener
from ._names import PATH_TYPES, Path, encode
from ._options import Level, Writing
from ._records import Summary


def create(
    archive: Path,
    paths: Path | Iterable[Path],
    *,
    overwrite: bool = False,
    level: Level = "default",
    parity: int = 0,
    exclude: str | Iterable[str] = (),
    keep_paths: bool = False,
    threads: int = 0,
    memory: int | None = None,
    on_error: Callable[[Exception], object] | None = None,
) -> Summary:
    """Archives files and folders, as `rpg create` does.

    The archive appears only when it is whole and on disk. After any exception nothing is left, and
    a file that `overwrite` would have replaced is as it was.

    A relative path is stored as it is. One that is absolute or has `..` is stored under its last
    component, or whole with `keep_paths`. What matches a glob in `exclude` is left out.

    `level` is "fast", "default" or "best", or a number from 0 to 9 as for xz. `parity` is the
    percentage to add for `rpg repair`. `threads` is 0 for one for each core, and `memory` caps the
    bytes to work in, at half of the machine's by default.

    A file in a folder that cannot be read ends the work with its exception. If there is an
    `on_error`, that gets the exception instead, and the work goes on without the file. A file that
    is skipped or changes meanwhile gives a `RuntimeWarning`.
    """
    options = Writing(level, parity, threads, memory)
    creator = new_creator(paths, exclude, keep_paths, options, on_error)
    return Summary(*creator.create(os.fsdecode(archive), overwrite))


def append(
    archive: Path,
    paths: Path | Iterable[Path],
    *,
    label: str | None = None,
    level: Level = "default",
    parity: int = 0,
    exclude: str | Iterable[str] = (),
    keep_paths: bool = False,
    threads: int = 0,
    memory: int | None = None,
    on_error: Callable[[Exception], object] | None = None,
) -> Summary:
    """Adds a snapshot to an archive, or creates it if there is none, as `rpg append` does.

    The snapshot has `paths` in the place of all that the last one had at and under their names. It
    costs about as many bytes as have changed. After any exception the archive reads as before.

    `label` is a name for the snapshot. The other options are those of `create`.
    """
    options = Writing(level, parity, threads, memory)
    creator = new_creator(paths, exclude, keep_paths, options, on_error)
    return Summary(*creator.append(os.fsdecode(archive), label))


def new_creator(
    paths: Path | Iterable[Path],
    exclude: str | Iterable[str],
    keep_paths: bool,
    options: Writing,
    on_error: Callable[[Exception], object] | None,
) -> _native.Creator:
    inputs = [os.fsdecode(path) for path in _several(paths)]
    if not inputs:
        raise ValueError("there are no paths to archive")
    globs = [encode(glob) for glob in _several(exclude)]
    return _native.Creator(inputs, globs, keep_paths, options, Listener(on_error))


def _several(paths: Path | Iterable[Path]) -> Iterable[Path]:
    return [paths] if isinstance(paths, PATH_TYPES) else paths
