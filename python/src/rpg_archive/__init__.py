"""An archiver for data that repeats, in which any byte can be read without unpacking the rest.

`compress`, `decompress` and `open` are like those of `lzma`, and `Archive` is like
`zipfile.ZipFile`. `create` and `append` are the commands of those names. With fsspec installed,
`rpg://MEMBER::URL` names a member wherever a URL is taken.
"""

import atexit

from . import _native, dask
from ._archive import Archive
from ._create import append, create
from ._errors import DamageError
from ._records import MemberInfo, Snapshot, Summary
from ._streams import compress, decompress, open

__all__ = [
    "Archive",
    "DamageError",
    "MemberInfo",
    "Snapshot",
    "Summary",
    "append",
    "compress",
    "create",
    "dask",
    "decompress",
    "open",
]
__version__: str = _native.VERSION

# Pickles and tracebacks then have the public name.
for _class in (Archive, DamageError, MemberInfo, Snapshot, Summary):
    _class.__module__ = __name__

atexit.register(_native.end_calls_back)
