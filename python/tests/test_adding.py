"""Mode `a` of `open`: what it continues, what it refuses, and what a crash leaves."""

import fcntl
from pathlib import Path

import pytest

import rpg_archive
from rpg_archive import Archive, DamageError
from support import TEXT, python, rpg


def add(data, **options):
    with rpg_archive.open("a.rpg", "a", **options) as file:
        file.write(data)


def test_it_continues_the_last_stream_whatever_its_name():
    add(b"first")
    add(b"one ", name="b")
    add(b"two")
    assert Archive("a.rpg").namelist() == ["a", "b"]
    assert Archive("a.rpg").read("b") == b"one two"


def test_no_header_straddles_two_sectors():
    for _ in range(60):
        add(b"x" * 29)
    stored = Path("a.rpg").read_bytes()
    starts = [at for at in range(len(stored)) if stored.startswith(stored[:8], at)]
    assert len(starts) == 60
    assert max(at % 512 for at in starts) <= 512 - 16
    assert rpg("cat", "a.rpg") == b"x" * 29 * 60


def test_it_never_hides_earlier_bytes():
    Path("log").write_bytes(b"old")
    rpg_archive.create("a.rpg", "log")
    with pytest.raises(ValueError, match="cannot continue"):
        add(b"new", name="./log")
    add(b"one")
    rpg_archive.append("a.rpg", "log")
    before = Path("a.rpg").read_bytes()
    with pytest.raises(ValueError, match="several snapshots"):
        add(b"two")
    assert Path("a.rpg").read_bytes() == before


def test_nothing_is_added_where_no_reader_would_find_it():
    Path("a.rpg").write_bytes(before := rpg_archive.compress(TEXT) + b"junk")
    with pytest.raises(DamageError):
        add(b"more")
    assert Path("a.rpg").read_bytes() == before


def test_the_file_is_locked_until_it_is_closed():
    add(TEXT)
    with open("a.rpg") as other:
        with rpg_archive.open("a.rpg", "a"), pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_crash_leaves_the_archive_as_it_was_and_the_next_writer_clears_up():
    add(TEXT)
    python("""if True:
        import os, random, rpg_archive
        file = rpg_archive.open("a.rpg", "a", memory=40 << 20)
        while os.path.getsize("a.rpg") < 200_000:
            file.write(random.randbytes(100_000))
        os._exit(0)
    """)
    assert rpg_archive.open("a.rpg").read() == TEXT
    add(b"more")
    assert rpg("cat", "a.rpg", "a") == TEXT + b"more"
    assert Path("a.rpg").stat().st_size < 200_000
