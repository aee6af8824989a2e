"""`Archive`, `create` and `append`."""

import errno
import io
import os
import pickle
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import rpg_archive
from rpg_archive import Archive, DamageError
from support import ODD_NAME, TEXT, noise, picture, rpg, spoilt


def archive_of(files):
    """Each file is an archive of its own, and so has its own block."""
    out = io.BytesIO()
    for name, data in files:
        Path(name).write_bytes(data)
        out.write(rpg("create", "--fast", "-o", "-", name))
    return out.getvalue()


def test_members_are_listed_as_zipfile_lists_them(packed):
    with Archive(packed) as archive:
        names, infos = archive.namelist(), archive.infolist()
        below = ["", "a.txt", ODD_NAME, "empty/", "hard", "sub/"]
        below += ["sub/b.csv", "sub/nothing", "sub/soft", "way"]
        assert names == [it.filename for it in infos] == [f"tree/{name}" for name in below]
        assert infos == [archive.getinfo(name) for name in names]
    _, file, _, folder, hard, *_, soft, _ = pickle.loads(pickle.dumps(infos))
    assert (file.kind, file.file_size, file.mode) == ("file", len(TEXT), 0o640)
    assert file.mtime_ns == 1_700_000_000_123_456_789
    assert file.date_time == time.localtime(1_700_000_000)[:6]
    assert (folder.is_dir(), file.is_dir()) == (True, False)
    assert (hard.kind, hard.target, hard.file_size) == ("hardlink", "tree/a.txt", len(TEXT))
    assert (soft.kind, soft.target) == ("symlink", "../a.txt")


def test_a_member_is_read_by_any_name_that_leads_to_it(packed):
    with Archive(io.BytesIO(Path(packed).read_bytes())) as archive:
        for name in ("tree/a.txt", "./tree//hard", "tree/sub/soft", Path("tree/way/soft")):
            assert archive.read(name) == TEXT
        assert archive.read(f"tree/{ODD_NAME}") == archive.read(b"tree/caf\xe9") == b"odd"
        assert archive.read("tree/sub/") == archive.read("tree/sub/nothing") == b""
        member = archive.open(archive.getinfo("tree/hard"))
    with member:
        member.seek(-6, os.SEEK_END)
        assert (member.read(), member.name) == (b"Spain\n", "tree/hard")
    with pytest.raises(ValueError, match="closed"):
        archive.namelist()


def test_no_link_leads_out_of_the_archive(tree):
    Path("secret").write_text("secret")
    for name, target in [("up", "../../tree/a.txt"), ("root", "/tree/a.txt"), ("out", "../secret")]:
        (tree / name).symlink_to(target)
    (tree / "loop").symlink_to("loop")
    rpg_archive.create("a.rpg", tree)
    for name in ("up", "root", "out"):
        with pytest.raises(KeyError, match="is a link to"):
            Archive("a.rpg").read(f"tree/{name}")
    with pytest.raises(OSError, match="too many levels"):
        Archive("a.rpg").read("tree/loop")


def test_of_namesakes_a_name_gives_the_last_and_an_info_its_own():
    archive = Archive(io.BytesIO(archive_of([("a", b"1"), ("b", b"2"), ("a", b"3")])))
    assert archive.read("a") == b"3"
    assert [archive.read(info) for info in archive.infolist()] == [b"1", b"2", b"3"]


def test_what_is_missing_is_a_key_error_or_an_os_error(packed):
    archive = Archive(packed)
    for use in (archive.read, archive.open, archive.getinfo, archive.extract):
        with pytest.raises(KeyError, match="tree/absent"):
            use("tree/absent")
    with pytest.raises(KeyError, match="monday"):
        Archive(packed, at="monday")
    for path, code in [(ODD_NAME, errno.ENOENT), ("tree/a.txt/b", errno.ENOTDIR)]:
        with pytest.raises(OSError, match="Errno") as caught:
            Archive(path)
        assert (caught.value.errno, caught.value.filename) == (code, path)
    with pytest.raises(IsADirectoryError):
        Archive("tree")
    with pytest.raises(DamageError, match=r"tree/a\.txt"):
        Archive("tree/a.txt")
    with open(packed, encoding="latin-1") as text, pytest.raises(TypeError, match="binary"):
        Archive(text)


def test_extractall_restores_the_tree(packed):
    archive = Archive(packed)
    archive.extractall("out")
    Path("out/tree/sub/b.csv").write_text("changed")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        archive.extractall("out", overwrite=False)
    assert Path("out/tree/sub/b.csv").read_text() == "changed"
    archive.extractall("out")
    assert picture("out/tree") == picture("tree")
    with pytest.raises(OSError, match="max_size") as caught:
        archive.extractall("small", max_size=100)
    assert (caught.value.errno, os.path.exists("small")) == (errno.EFBIG, False)


def test_the_names_to_extract_are_no_globs():
    names = ["a[1]", "a1", "*", "{a1,b}", "b\\1", f"{ODD_NAME}?"]
    archive = Archive(io.BytesIO(archive_of((name, b"x") for name in names)))
    for index, name in enumerate(names):
        assert archive.extract(name, f"out{index}") == f"out{index}/{name}"
        assert os.listdir(f"out{index}") == [name]
    archive.extractall("none", [])
    assert not os.path.exists("none")


def test_nothing_is_extracted_through_a_link(packed):
    os.makedirs("out/tree")
    os.mkdir("elsewhere")
    os.symlink("../../elsewhere", "out/tree/sub")
    with pytest.raises(OSError, match="link"):
        Archive(packed).extractall("out", ["tree/sub/b.csv"], overwrite=False)
    assert os.listdir("elsewhere") == []


def test_damage_costs_only_the_members_that_lie_in_it():
    files = [(name, noise(name, 10_000)) for name in "abc"]
    whole = archive_of(files)
    assert Archive(io.BytesIO(whole)).verify() is None
    archive = Archive(io.BytesIO(spoilt(spoilt(whole, 5_000), 25_000)))
    assert archive.read("b") == files[1][1]
    with pytest.raises(DamageError, match=r"that costs a$") as caught:
        archive.read("a")
    assert caught.value.members == ["a"]
    for use in (archive.verify, lambda: archive.extractall("out")):
        with pytest.raises(DamageError, match="block 0") as caught:
            use()
        assert caught.value.members == ["a", "c"]
        assert "block 2" in caught.value.__notes__[0]
    assert os.listdir("out") == ["b"]

    with pytest.raises(DamageError, match="truncated"):
        Archive(io.BytesIO(whole[:25_000]))
    assert Archive(io.BytesIO(whole[:25_000]), salvage=True).read("b") == files[1][1]


class Trouble(BaseException):
    pass


@pytest.mark.parametrize(
    "use",
    [
        lambda file: Archive(file).read("tree/a.txt"),
        lambda file: Archive(file).verify(),
        lambda file: Archive(file).extractall("out"),
        lambda file: rpg_archive.open(file).read(),
    ],
)
@pytest.mark.parametrize("trouble", [Trouble(), InterruptedError()], ids=repr)
def test_an_exception_in_any_read_of_a_file_object_comes_through_as_itself(packed, use, trouble):
    class Failing(io.BytesIO):
        reads, fails_at = 0, None

        def read(self, size):
            self.reads += 1
            if self.reads == self.fails_at:
                raise trouble
            return super().read(size)

    use(sound := Failing(Path(packed).read_bytes()))
    assert sound.reads > 3
    for index in range(sound.reads):
        file = Failing(sound.getvalue())
        file.fails_at = index + 1
        with pytest.raises(type(trouble)) as caught:
            use(file)
        assert caught.value is trouble


def test_create_writes_what_the_command_writes(tree):
    options = {"level": 1, "parity": 5, "exclude": ["*.csv"], "keep_paths": True}
    summary = rpg_archive.create("a.rpg", [tree.absolute()], **options)
    flags = ["-1", "--parity", "5", "--exclude", "*.csv", "--keep-paths"]
    expected = rpg("create", "-o", "-", *flags, tree.absolute())
    assert Path("a.rpg").read_bytes() == expected
    assert summary == rpg_archive.Summary(9, len(TEXT) + 3, len(expected))


def test_create_loses_nothing_and_leaves_nothing(packed):
    before = picture(".")
    with pytest.raises(FileExistsError) as caught:
        rpg_archive.create(packed, "tree/sub")
    assert (caught.value.errno, caught.value.filename) == (errno.EEXIST, packed)
    with pytest.raises(FileNotFoundError, match="absent"):
        rpg_archive.create(packed, ["tree", "absent"], overwrite=True)
    for paths in ([], ["tree", "tree/sub"], packed):
        with pytest.raises(ValueError, match=r"no paths|both"):
            rpg_archive.create(packed, paths, overwrite=True)
    assert picture(".") == before
    rpg_archive.create(packed, "tree/empty", overwrite=True)
    assert Archive(packed).namelist() == ["tree/empty/"]


def test_a_file_that_cannot_be_read_ends_the_work_unless_there_is_a_handler():
    # Even root cannot read this one, since its front is not mapped.
    unreadable = {"paths": "/proc/self", "exclude": ["self/[!m]*", "self/m[!e]*"]}
    with pytest.raises(OSError, match="/proc/self/mem") as caught:
        rpg_archive.create("a.rpg", **unreadable)
    assert os.listdir() == []
    failures = []
    rpg_archive.create("a.rpg", **unreadable, on_error=failures.append)
    assert [failure.errno for failure in failures] == [caught.value.errno] == [errno.EIO]
    assert Archive("a.rpg").namelist() == ["self/"]


def test_a_file_that_is_skipped_gives_a_warning_at_the_call(tree):
    os.mkfifo(tree / "fifo")
    with pytest.warns(RuntimeWarning, match="^tree/fifo: is a FIFO") as caught:
        rpg_archive.create("a.rpg", tree)
    assert caught[0].filename == __file__


def test_appends_are_snapshots_and_an_open_archive_keeps_its_own(packed):
    early = Archive(packed)
    Path("tree/sub/b.csv").unlink()
    added = rpg_archive.append(packed, "tree", label="monday")
    with pytest.raises(ValueError, match="already"):
        rpg_archive.append(packed, "tree", label="monday")
    first, second = Archive(packed).history()
    assert (first.snapshot, first.label, first.time, first.members) == (1, None, None, 10)
    assert (second.snapshot, second.label, second.members) == (2, "monday", 9)
    assert (second.size, second.stored_size) == (len(TEXT) + 3, added.stored_size)
    assert abs(datetime.now(UTC) - second.time) < timedelta(hours=1)

    shown = [Archive(packed, at).namelist() for at in (1, "1", "monday", None)]
    assert ["tree/sub/b.csv" in names for names in shown] == [True, True, False, False]
    assert early.history() == [first]
    early.extractall("out")
    assert os.path.exists("out/tree/sub/b.csv")


def test_a_file_that_is_overwritten_meanwhile_is_not_called_damaged():
    Path("a.rpg").write_bytes(archive_of([("a", noise(1, 10_000))]))
    os.utime("a.rpg", (0, 0))
    archive = Archive("a.rpg")
    Path("a.rpg").write_bytes(archive_of([("a", noise(2, 10_000))]))
    with pytest.raises(OSError, match="has changed since it was opened"):
        archive.read("a")


def test_a_fifo_and_a_mode_are_refused_with_the_reason(packed):
    os.mkfifo("fifo")
    with pytest.raises(OSError, match="needs a file"):
        Archive("fifo")
    with pytest.raises(KeyError, match="takes no mode"):
        Archive(packed, "r")
