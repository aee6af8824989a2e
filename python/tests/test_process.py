"""Living in a process: threads, signals and `fork`."""

import contextlib
import fcntl
import io
import mmap
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import rpg_archive
from rpg_archive import Archive
from support import PATIENCE, TEXT, in_a_forked_process, joined, noise, python

PARTS = [noise(seed, 50_000) + TEXT for seed in range(6)]
WHOLE = b"".join(PARTS)


@pytest.fixture(scope="module")
def stored():
    return joined(PARTS)


@pytest.fixture(scope="module")
def gigabytes():
    """An archive of a member of 4 GiB, each byte of which is `x`."""
    return rpg_archive.compress(b"x" * (16 << 20)) * 256


@pytest.mark.parametrize("as_file", [False, True])
def test_threads_share_an_archive(stored, as_file):
    Path("a.rpg").write_bytes(stored)
    archive = Archive(io.BytesIO(stored) if as_file else "a.rpg")

    def read_at_random(seed):
        with archive.open("stdin") as file:
            for offset in random.Random(seed).sample(range(len(WHOLE)), 30):
                file.seek(offset)
                assert file.read(60_000) == WHOLE[offset : offset + 60_000]
        assert archive.read("stdin") == WHOLE

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(read_at_random, range(16)))


def test_another_thread_runs_and_ctrl_c_works_while_a_member_is_read(gigabytes):
    Path("a.rpg").write_bytes(gigabytes)
    with mmap.mmap(-1, 4 << 30, mmap.MAP_PRIVATE) as room, rpg_archive.open("a.rpg") as file:

        def interrupt_once_begun():
            while room[0] == 0:
                time.sleep(0.001)
            os.kill(os.getpid(), signal.SIGINT)

        threading.Thread(target=interrupt_once_begun, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            file.raw.readinto(room)
        assert (room[0], room[-1]) == (ord("x"), 0)
        assert file.read(3) == b"xxx"


def test_another_thread_runs_while_an_archive_is_created():
    os.mkfifo("fifo")
    python("""if True:
        import pathlib, threading, rpg_archive
        threading.Thread(target=pathlib.Path("fifo").write_bytes, args=[bytes(9**6)]).start()
        rpg_archive.create("a.rpg", "fifo")
    """)
    assert Archive("a.rpg").read("fifo") == bytes(9**6)


# Another thread sends the signal, once the main one is within the call.
INTERRUPTED = """
import mmap, os, signal, sys, threading, time, warnings, rpg_archive
warnings.simplefilter("ignore")
def interrupt(main):
    while "rpg_archive" not in sys._current_frames()[main].f_code.co_filename:
        time.sleep(0.001)
    time.sleep(0.2)
    signal.pthread_kill(main, signal.SIGINT)
threading.Thread(target=interrupt, args=[threading.get_ident()], daemon=True).start()
try:
    eval(f"lambda: {sys.argv[1]}")()
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize(
    "call",
    [
        "create('new.rpg', '/dev/zero')",
        "create('old.rpg', '/dev/zero', overwrite=True)",
        "create('new.rpg', 'silent')",
        "append('old.rpg', '/dev/zero')",
        "append('locked.rpg', 'old.rpg')",
        "compress(mmap.mmap(-1, 1 << 40, mmap.MAP_PRIVATE, mmap.PROT_READ))",
        "Archive('old.rpg').extractall()",
    ],
)
def test_ctrl_c_ends_a_long_call_and_nothing_is_left(call, gigabytes):
    Path("old.rpg").write_bytes(gigabytes)
    Path("locked.rpg").write_bytes(gigabytes)
    os.mkfifo("silent")
    with open("silent", "r+b", buffering=0), open("locked.rpg") as locked:
        fcntl.flock(locked, fcntl.LOCK_EX)
        assert python(INTERRUPTED, f"rpg_archive.{call}") == b"interrupted\n"
    assert sorted(os.listdir()) == ["locked.rpg", "old.rpg", "silent"]
    assert Path("old.rpg").read_bytes() == gigabytes


def test_an_append_through_open_that_fails_is_taken_back():
    Path("a.rpg").write_bytes(before := rpg_archive.compress(TEXT))
    code = """if True:
        import random, resource, rpg_archive
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
        with rpg_archive.open("a.rpg", "a") as file:
            file.write(random.randbytes(50_000))
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=PATIENCE)
    assert b"File too large" in done.stderr
    assert Path("a.rpg").read_bytes() == before


def test_an_archive_works_after_a_fork_in_the_middle_of_a_read(stored):
    class Stalling(io.BytesIO):
        def read(self, size):
            if threading.current_thread() is not threading.main_thread():
                has_stalled.set()
                may_go_on.wait()
            return super().read(size)

    has_stalled, may_go_on = threading.Event(), threading.Event()
    archive = Archive(Stalling(stored))
    member = archive.open("stdin")
    assert member.read(10) == WHOLE[:10]
    with ThreadPoolExecutor(1) as pool:
        # This thread has begun a shard, which any other would wait for.
        stalled = pool.submit(archive.read, "stdin")
        assert has_stalled.wait(PATIENCE)
        try:
            in_a_forked_process(lambda: member.read() == archive.read("stdin")[10:] == WHOLE[10:])
        finally:
            may_go_on.set()
        assert stalled.result() == WHOLE


def test_a_forked_process_keeps_the_snapshot_and_starts_threads_of_its_own(packed):
    archive, expected = Archive(packed), rpg_archive.compress(WHOLE, 1, threads=2)
    Path("tree/sub/b.csv").write_bytes(b"new")
    rpg_archive.append(packed, "tree")
    in_a_forked_process(
        lambda: (
            archive.read("tree/sub/b.csv").startswith(b"day")
            and rpg_archive.compress(WHOLE, 1, threads=2) == expected
        )
    )


def test_a_forked_process_leaves_a_file_that_is_being_written_to_its_parent():
    def misuse():
        with contextlib.suppress(ValueError), file:
            file.write(TEXT)
            return False
        return True

    with rpg_archive.open("a.rpg", "w") as file:
        file.write(TEXT)
        in_a_forked_process(lambda: file.close() is None)
        in_a_forked_process(misuse)
    assert rpg_archive.open("a.rpg").read() == TEXT


def test_python_ends_well_while_a_daemon_thread_reads_a_file_object(stored):
    Path("a.rpg").write_bytes(stored)
    code = """if True:
        import io, threading, time, rpg_archive
        stored, has_begun = open("a.rpg", "rb").read(), threading.Event()
        class Slow(io.BytesIO):
            def read(self, size):
                has_begun.set()
                time.sleep(0.001)
                return super().read(size)
        def read():
            while True:
                rpg_archive.open(Slow(stored)).read()
        threading.Thread(target=read, daemon=True).start()
        has_begun.wait()
        print("done")
    """
    assert [python(code) for _ in range(5)] == [b"done\n"] * 5
