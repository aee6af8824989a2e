"""The exception for damage, and what the native module's errors and events become."""

import errno
import os
import warnings
from collections.abc import Callable, Iterable
from typing import NoReturn

from ._names import decode

# The library's messages name the command's flags.
_ARGUMENTS = {
    "(see --memory)": "(see the argument memory)",
    "or see --memory": "or see the argument memory",
    "(--keep-paths ": "(keep_paths=True ",
    "(-f ": "(overwrite=True ",
    " of --max-size": " of max_size",
}


class DamageError(Exception):
    """The data is damaged, cut short, or no archive. `rpg repair` may be able to mend it.

    `filename` is the archive's name, if it has one. `members` has the names of the members that
    are known to be affected.
    """

    def __init__(
        self, message: str, filename: str | None = None, members: Iterable[str] = ()
    ) -> None:
        super().__init__(message)
        self.filename = filename
        self.members = list(members)

    def __str__(self) -> str:
        return _named(super().__str__(), self.filename)


def _named(message: str, filename: str | None) -> str:
    return message if filename is None else f"{filename}: {message}"


def translate(
    kind: str, message: str, filename: str | None, code: int | None, members: list[bytes]
) -> Exception:
    """The exception for an error of the library. The native module calls it."""
    for flag, argument in _ARGUMENTS.items():
        message = message.replace(flag, argument)
    match kind:
        case "damage":
            return DamageError(message, filename, map(decode, members))
        case "limit" if message.endswith(" of max_size"):
            return OSError(errno.EFBIG, message, filename)
        case "limit":
            return MemoryError(_named(message, filename))
        case "unsupported":
            return NotImplementedError(_named(message, filename))
        case "missing":
            return KeyError(_named(message, filename))
        case "invalid":
            return ValueError(_named(message, filename))
        case "exists":
            return OSError(errno.EEXIST, message, filename)
    # On Windows, the system's code is no errno, and Python derives one from it.
    return OSError(code or errno.EINVAL, message, filename, code if os.name == "nt" else None)


def blame(error: BaseException, member: bytes) -> None:
    """Says which member a read was for. The native module calls it."""
    if isinstance(error, DamageError) and not error.members:
        error.members = [decode(member)]
        error.args = (f"{error.args[0]}; that costs {decode(member)}",)


def changed(filename: str | None) -> OSError:
    return OSError(errno.ESTALE, "the archive has changed since it was opened", filename)


def raise_first(failures: list[Exception]) -> NoReturn:
    """Raises the first of several failures, with some of the others as notes."""
    most_notes = 10
    first, *others = failures
    for other in others[:most_notes]:
        first.add_note(str(other))
    if len(others) > most_notes:
        first.add_note(f"and {len(others) - most_notes} more")
    if isinstance(first, DamageError):
        damages = (failure for failure in failures if isinstance(failure, DamageError))
        first.members = list(dict.fromkeys(name for it in damages for name in it.members))
    raise first


class Listener:
    """Hears from the native module while it works. What a method raises ends the work."""

    def __init__(self, on_error: Callable[[Exception], object] | None) -> None:
        self._on_error = on_error

    def warn(self, warning: Exception) -> None:
        text = str(warning)
        if isinstance(warning, OSError) and warning.strerror:
            text = _named(warning.strerror, warning.filename)
        # The native module has no frame, so this is the caller of the public function.
        warnings.warn(text, RuntimeWarning, stacklevel=3)

    def fail(self, failure: Exception) -> None:
        if self._on_error is None:
            raise failure
        self._on_error(failure)
