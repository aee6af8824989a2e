import os
import signal
from pathlib import Path

import pytest

import rpg_archive
import servers
from support import ODD_NAME, TEXT


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tree():
    """The folder `tree`, with a member of every kind."""
    Path("tree/sub").mkdir(parents=True)
    Path("tree/empty").mkdir()
    Path("tree/a.txt").write_bytes(TEXT)
    Path("tree/a.txt").chmod(0o640)
    os.utime("tree/a.txt", ns=(0, 1_700_000_000_123_456_789))
    Path("tree/sub/b.csv").write_bytes(b"day,mm\n1,4\n2,9\n")
    Path("tree/sub/nothing").touch()
    Path("tree", ODD_NAME).write_bytes(b"odd")
    os.link("tree/a.txt", "tree/hard")
    os.symlink("../a.txt", "tree/sub/soft")
    os.symlink("sub", "tree/way")
    return Path("tree")


@pytest.fixture
def packed(tree):
    """The path of an archive of `tree`."""
    rpg_archive.create("tree.rpg", tree)
    return "tree.rpg"


@pytest.fixture
def http():
    with servers.http_store() as store:
        yield store


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_is_heard():
    """A shell has its background jobs ignore it, and their children would too."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
