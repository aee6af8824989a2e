"""The choices of readers and writers, checked. The native module reads their attributes."""

import operator
from typing import Literal, TypeAlias

Level: TypeAlias = int | Literal["fast", "default", "best"]

# The numbers of gzip and xz.
_LEVELS: dict[Level, str] = dict(enumerate(3 * ["fast"] + 5 * ["default"] + 2 * ["best"]))


def in_range(name: str, value: int, least: int = 0, most: int = 2**63 - 1) -> int:
    number = operator.index(value)
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {number}")
    return number


class _Resources:
    def __init__(self, threads: int, memory: int | None) -> None:
        self.threads = in_range("threads", threads)
        self.memory = None if memory is None else in_range("memory", memory)


class Reading(_Resources):
    def __init__(
        self, at: int | str | None, threads: int, memory: int | None, salvage: bool = False
    ) -> None:
        super().__init__(threads, memory)
        self.at = at if at is None or isinstance(at, str) else str(operator.index(at))
        self.salvage = bool(salvage)


class Writing(_Resources):
    def __init__(self, level: Level | None, parity: int, threads: int, memory: int | None) -> None:
        super().__init__(threads, memory)
        self.parity = in_range("parity", parity, most=100)
        self.level = "default" if level is None else _LEVELS.get(level, level)
        if self.level not in _LEVELS.values():
            raise ValueError(f"level must be 'fast', 'default', 'best' or 0 to 9, not {level!r}")
