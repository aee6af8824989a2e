"""Inputs, and ways to run other processes."""

import os
import random
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import rpg_archive

RPG = Path(sysconfig.get_path("scripts"), "rpg")

# No test waits this long unless it has failed.
PATIENCE = 120

ODD_NAME = os.fsdecode(b"caf\xe9")
TEXT = b"".join(b"%06d the rain in Spain\n" % line for line in range(5_000))


def noise(seed, size):
    return random.Random(seed).randbytes(size)


def joined(parts):
    """An archive of one member, with a block for each part."""
    return b"".join(rpg_archive.compress(part, "fast") for part in parts)


def spoilt(data, offset):
    return data[:offset] + bytes([data[offset] ^ 0xFF]) + data[offset + 1 :]


def rpg(*arguments, **options):
    done = subprocess.run([RPG, *arguments], capture_output=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def python(code, *arguments):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, timeout=PATIENCE, check=True).stdout


def in_a_forked_process(check):
    if (child := os.fork()) == 0:
        status = 1
        try:
            signal.alarm(PATIENCE)
            status = 0 if check() else 2
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0


def picture(root):
    """All that an archive keeps of a tree."""
    found = {}
    for path in Path(root).rglob("*"):
        status = path.lstat()
        if path.is_symlink():
            content = os.readlink(path)
        else:
            content = path.is_file() and (path.read_bytes(), status.st_nlink)
        found[str(path.relative_to(root))] = (content, status.st_mode, status.st_mtime_ns)
    return found
