"""Reading an archive's bytes from any fsspec file system, in few requests.

All that the library reads is under a checksum that it learnt when it opened the archive. So a wrong
reply is never taken for good, and what is left to do here is to say why it is wrong.
"""

import errno
import os
import pickle
from collections import deque
from typing import Any

from ._errors import changed

# The least that is fetched. The directory, the spine and the index of names are mostly within this
# much of either end.
_WINDOW = 64 << 10
_KEPT_WINDOWS = 8

# A reply that is cut shorter than this is more likely a server's message than the front of a range.
_LEAST_REPLY = 4 << 10

# Those keys of a file's `info` that tell its versions apart, on one file system or another.
_VERSION_KEYS = ("size", "ETag", "etag", "generation", "Last-Modified", "LastModified", "mtime")


class RemoteSource:
    """The file at `path` on `fs`."""

    def __init__(self, fs: Any, path: str) -> None:
        self._path = path
        self.name: str = fs.unstrip_protocol(path)
        self._by_process = {os.getpid(): fs}
        self._windows: deque[tuple[int, bytes]] = deque(maxlen=_KEPT_WINDOWS)
        self._whole: bytes | None = None
        self._info = self._fresh_info()
        if self._info.get("type") == "directory":
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), self.name)
        self.size: int = self._info.get("size") or 0
        if self._info.get("size") is None or self._info.get("partial") is False:
            self._whole = whole = fs.cat_file(path)
            self.size = len(whole)

    @property
    def _fs(self) -> Any:
        """A forked process needs a file system of its own, with its own connections."""
        process = os.getpid()
        if process not in self._by_process:
            inherited = next(iter(self._by_process.values()))
            self._by_process[process] = pickle.loads(pickle.dumps(inherited))
        return self._by_process[process]

    def _fresh_info(self) -> dict[str, Any]:
        self._fs.invalidate_cache(self._path)
        info: dict[str, Any] = self._fs.info(self._path)
        return info

    def check_unchanged(self) -> None:
        try:
            now = self._fresh_info()
        except FileNotFoundError:
            # HTTP says this of any failure, so it proves no change.
            return
        if any(now.get(key) != self._info.get(key) for key in _VERSION_KEYS):
            raise changed(self.name)

    def read(self, offset: int, size: int) -> bytes:
        end = min(offset + size, self.size)
        if offset >= end:
            return b""
        for start, window in self._windows.copy():
            if start <= offset and end <= start + len(window):
                return window[offset - start : end - start]
        if size >= _WINDOW:
            return self._fetch(offset, end)
        start = max(0, min(offset, self.size - _WINDOW))
        window = self._fetch(start, min(start + _WINDOW, self.size))
        self._windows.append((start, window))
        return window[offset - start : end - start]

    def _fetch(self, start: int, end: int) -> bytes:
        """Exactly these bytes."""
        data = b""
        while self._whole is None and start + len(data) < end:
            data += self._request(start + len(data), end)
        return data if self._whole is None else self._whole[start:end]

    def _request(self, start: int, end: int) -> bytes:
        """The front of these bytes, unless the reply is the whole file."""
        try:
            reply: bytes = self._fs.cat_file(self._path, start=start, end=end)
        except Exception:
            self.check_unchanged()
            raise
        if len(reply) == self.size:
            # The server ignores ranges. It will not be asked again.
            self._whole = reply
        elif not min(_LEAST_REPLY, end - start) <= len(reply) <= end - start:
            self.check_unchanged()
            message = f"a request for {end - start} bytes at offset {start} gave {len(reply)}"
            raise OSError(errno.EIO, message, self.name)
        return reply
