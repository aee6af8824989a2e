"""`compress`, `decompress` and `open`, with `lzma` as the model."""

import array
import errno
import io
import lzma
import os
import pickle
import random
import subprocess
from pathlib import Path

import pytest

import rpg_archive
from rpg_archive import DamageError
from support import RPG, TEXT, joined, noise, rpg, spoilt


class Counting(io.BytesIO):
    count = 0

    def read(self, size=-1):
        data = super().read(size)
        self.count += len(data)
        return data


class Pipe:
    def __init__(self, data):
        self.rest = io.BytesIO(data)

    def read(self, size):
        return self.rest.read(min(size, 1000))


@pytest.mark.parametrize("data", [b"", b"x", TEXT, noise(0, 70_000)], ids=len)
def test_the_command_and_the_package_read_each_other(data):
    assert rpg("-d", input=rpg_archive.compress(data)) == data
    assert rpg_archive.decompress(rpg(input=data)) == data


@pytest.mark.parametrize(
    ("flag", "levels"), [("-1", ["fast", 0, 2]), ("-6", ["default", 3, 7]), ("-9", ["best", 8])]
)
def test_levels_are_those_of_the_command(flag, levels):
    text = Path(random.__file__).read_bytes()
    expected = rpg(flag, input=text)
    for level in levels:
        assert rpg_archive.compress(text, level=level) == expected


def test_any_buffer_will_do():
    numbers = array.array("d", range(9_000))
    packed = rpg_archive.compress(numbers)
    for buffer in (bytearray(packed), memoryview(packed)):
        assert rpg_archive.decompress(buffer) == numbers.tobytes()
    with rpg_archive.open("a.rpg", "w") as file:
        assert file.write(numbers) == file.tell() == 72_000
    found = array.array("d", [0] * 9_000)
    with rpg_archive.open("a.rpg") as file:
        assert file.readinto(found) == 72_000
    assert found == numbers
    with pytest.raises(TypeError):
        rpg_archive.compress("text")


@pytest.mark.parametrize("data", [b"", b"no archive", rpg_archive.compress(TEXT)[:-1]], ids=len)
def test_what_is_no_whole_archive_is_damage(data):
    with pytest.raises(DamageError):
        rpg_archive.decompress(data)
    with pytest.raises(DamageError), rpg_archive.open(Pipe(data)) as file:
        file.read()


def test_no_wrong_byte_gives_wrong_data():
    packed = rpg_archive.compress(TEXT[:500])
    outcomes = set()
    for offset in range(len(packed)):
        try:
            outcomes.add(rpg_archive.decompress(spoilt(packed, offset)))
        except (DamageError, NotImplementedError):
            outcomes.add(None)
    assert outcomes - {TEXT[:500]} == {None}


def test_damage_names_its_file_and_pickles():
    Path("a.rpg").write_bytes(spoilt(rpg_archive.compress(noise(0, 9_000)), 5_000))
    with pytest.raises(DamageError, match=r"^a\.rpg: block 0 is damaged") as caught:
        rpg_archive.open("a.rpg").read()
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (DamageError, str(caught.value))
    assert (copy.filename, copy.members) == ("a.rpg", ["stdin"])


def test_too_little_memory_is_a_memory_error():
    with pytest.raises(MemoryError, match="the argument memory"):
        rpg_archive.decompress(rpg_archive.compress(noise(0, 90_000)), memory=50_000)


def test_reads_and_seeks_do_what_they_do_in_lzma():
    chance = random.Random(1)
    ours = rpg_archive.open(io.BytesIO(joined([TEXT[:50_000], TEXT[50_000:]])))
    model = lzma.open(io.BytesIO(lzma.compress(TEXT, preset=0)))  # noqa: SIM115
    for _ in range(300):
        size = chance.choice([0, 1, 30, 40_000, 200_000])
        seeks = [("seek", size), ("seek", size // 9, 1), ("seek", -size, 1), ("seek", -size, 2)]
        method, *arguments = chance.choice([("read", size), ("read",), ("readline",), *seeks])
        assert getattr(ours, method)(*arguments) == getattr(model, method)(*arguments)
        assert ours.tell() == model.tell()


def test_a_seek_costs_only_the_block_that_it_leads_to():
    parts = [noise(seed, 300_000) for seed in range(8)]
    stored = Counting(joined(parts))
    with rpg_archive.open(stored, threads=4) as file:
        stored.count = 0
        file.seek(5 * 300_000 + 7)
        assert file.read(100_000) == parts[5][7:100_007]
    assert 300_000 <= stored.count < 310_000


@pytest.mark.parametrize("path", ["a.rpg", b"a.rpg", Path("a.rpg")], ids=type)
def test_write_replaces_append_adds_and_x_refuses(path):
    for mode, data in [("xb", b"lost"), ("w", b"one "), ("ab", b""), ("a", TEXT)]:
        with rpg_archive.open(path, mode) as file:
            file.write(data)
    with pytest.raises(FileExistsError):
        rpg_archive.open(path, "x")
    assert rpg_archive.Archive(path).namelist() == ["a"]
    assert rpg_archive.open(path).read() == rpg("cat", "a.rpg") == b"one " + TEXT


def test_text_is_encoded_and_translated():
    for mode in ("xt", "at"):
        with rpg_archive.open("a.rpg", mode, encoding="latin-1", newline="\r\n", name="é") as file:
            file.write("café\n")
    assert rpg("cat", "a.rpg", "é") == b"caf\xe9\r\n" * 2
    with rpg_archive.open("a.rpg", "rt", encoding="ascii", errors="replace") as file:
        assert list(file) == ["caf\ufffd\n"] * 2


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        *[(mode, {}) for mode in ("", "rw", "r+", "wbt", "U")],
        ("r", {"level": 1}),
        ("w", {"at": 1}),
        ("wb", {"encoding": "utf-8"}),
        ("wt", {"newline": "?"}),
        ("w", {"level": 10}),
        ("w", {"level": "quick"}),
        ("w", {"level": ""}),
        ("w", {"parity": 101}),
        ("w", {"threads": -1}),
        ("w", {"name": "../a"}),
    ],
)
def test_wrong_arguments_harm_no_file(mode, options):
    Path("a.rpg").write_bytes(b"precious")
    with pytest.raises(ValueError, match=r"mode|newline|must"):
        rpg_archive.open("a.rpg", mode, **options)
    assert Path("a.rpg").read_bytes() == b"precious"


def test_a_file_object_is_used_from_its_position_and_left_open():
    with open("a", "w+b") as outer:
        outer.write(b"front")
        with rpg_archive.open(outer, "w") as file:
            file.writelines(TEXT.splitlines(keepends=True))
        outer.seek(5)
        with rpg_archive.open(outer) as file:
            assert file.read() == TEXT
        assert not outer.closed


def test_a_raw_file_may_take_a_few_bytes_at_a_time():
    class Slow(io.BytesIO):
        def write(self, data):
            return super().write(data[:7])

    with rpg_archive.open(out := Slow(), "w") as file:
        file.write(TEXT)
    assert out.getvalue() == rpg_archive.compress(TEXT)


def test_pipes_are_read_in_order():
    with rpg_archive.open(Pipe(joined([TEXT, b"", b"end"]))) as file:
        assert not file.seekable()
        assert file.read() == TEXT + b"end"
    Path("a").write_bytes(TEXT)
    with subprocess.Popen([RPG, "-c", "a"], stdout=subprocess.PIPE) as command:
        assert rpg_archive.open(f"/dev/fd/{command.stdout.fileno()}").read() == TEXT


def test_a_pipe_does_not_go_on_after_damage():
    file = rpg_archive.open(Pipe(spoilt(joined([noise(0, 9_000), TEXT]), 5_000)))
    with pytest.raises(DamageError):
        file.read()
    with pytest.raises(ValueError, match="after an error"):
        file.read()


def test_a_closed_file_says_so_and_holds_no_descriptor():
    before = os.listdir("/dev/fd")
    with rpg_archive.open("a.rpg", "w") as writer, pytest.raises(io.UnsupportedOperation):
        writer.read()
    with rpg_archive.open("a.rpg") as reader:
        assert (reader.name, reader.mode) == ("a.rpg", "rb")
    assert len(os.listdir("/dev/fd")) == len(before)
    for use in (reader.read, reader.tell, lambda: writer.write(b"x")):
        with pytest.raises(ValueError, match="closed"):
            use()


def test_the_errors_of_the_system_come_through():
    with pytest.raises(FileNotFoundError):
        rpg_archive.open("absent.rpg")
    file = rpg_archive.open("/dev/full", "w")
    with pytest.raises(OSError, match="space") as caught:
        file.close()
    assert (caught.value.errno, file.closed) == (errno.ENOSPC, True)
