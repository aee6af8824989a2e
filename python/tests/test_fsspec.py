"""The file system, with fsspec's local one as the model."""

import errno
import io
import itertools
import os
import pickle
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import fsspec
import pytest

import rpg_archive
from support import ODD_NAME, TEXT, noise, python, spoilt


@pytest.fixture
def fs(packed):
    return fsspec.filesystem("rpg", fo=packed)


def test_pandas_finds_it_with_no_import(packed):
    code = "import pandas; print(pandas.read_csv('rpg://tree/sub/b.csv::tree.rpg').mm.sum())"
    assert python(code) == b"13\n"


@pytest.mark.parametrize(
    ("method", "path", "options"),
    [
        *[("ls", path, {"detail": False}) for path in ("tree", "tree/empty/", "tree/a.txt")],
        *[("find", path, {}) for path in ("tree", "tree/a.txt", "tree/su", "tree/way")],
        ("find", "tree", {"maxdepth": 1, "withdirs": True}),
        *[("glob", path, {}) for path in ("t*", "tree/*", "tree/**/*.csv", "tree/s?b/", "no*")],
        ("expand_path", "tree/sub", {"recursive": True}),
    ],
)
def test_names_are_found_as_in_a_real_folder(fs, method, path, options):
    found = getattr(fsspec.filesystem("file"), method)(path, **options)
    expected = sorted({os.path.relpath(name) for name in found} - {"tree.rpg"})
    assert sorted(getattr(fs, method)(path, **options)) == expected


def test_info_follows_links_and_ls_marks_them(fs):
    file = {"size": len(TEXT), "type": "file", "mode": 0o640, "mtime": 1_700_000_000.123456789}
    for name in ("tree/a.txt", "tree/hard", "tree/way/soft"):
        assert fs.info(f"rpg:///{name}") == {"name": name, **file}
    assert fs.modified("tree/a.txt") == datetime(2023, 11, 14, 22, 13, 20, 123456, UTC)
    assert fs.ls("tree/sub")[2] == {
        "name": "tree/sub/soft",
        **file,
        "islink": True,
        "destination": "../a.txt",
    }
    assert all(fs.isdir(name) for name in ("", "/", "tree/", "tree/way"))
    assert fs.du("tree/sub") == len(TEXT) + 15
    assert fs.cat(f"tree/{ODD_NAME}") == b"odd"


def test_a_folder_need_not_be_a_member(tree):
    rpg_archive.create("a.rpg", "./tree/sub/b.csv")
    fs = fsspec.filesystem("rpg", fo=Path("a.rpg"))
    assert fs.ls("") == [fs.info("tree")] == [{"name": "tree", "size": 0, "type": "directory"}]
    assert fs.find("") == ["tree/sub/b.csv"]


def test_ranges_are_slices(fs):
    data = Path("tree/sub/b.csv").read_bytes()
    for start, end in itertools.product([None, -99, -4, 0, 3, 15, 99], repeat=2):
        assert fs.cat_file("tree/sub/b.csv", start, end) == data[start:end]
    assert fs.read_block("tree/a.txt", 30, 40, delimiter=b"\n") == TEXT[50:75]
    assert (fs.head("tree/a.txt", 6), fs.tail("tree/sub/b.csv", 99)) == (TEXT[:6], data)


def test_files_are_opened_and_copied_as_anywhere(fs):
    with fsspec.open_files("rpg://tree/**/*.csv::tree.rpg", "rt") as [file]:
        assert file.readline() == "day,mm\n"
    fs.get("tree/sub", "copy", recursive=True)
    assert Path("copy/soft").read_bytes() == fs.get_mapper("tree")["a.txt"] == TEXT


def test_errors_are_those_of_a_read_only_file_system(fs):
    for use, path in itertools.product((fs.info, fs.ls, fs.open, fs.ukey), ("no", "tree/a.txt/b")):
        with pytest.raises(FileNotFoundError):
            use(path)
        assert not fs.exists(path)
    with pytest.raises(IsADirectoryError):
        fs.cat_file("tree")
    for use in (fs.rm, fs.mkdir, fs.touch, lambda path: fs.pipe(path, b"")):
        with pytest.raises(OSError, match="read-only"):
            use("tree/a.txt")
    with pytest.raises(FileNotFoundError, match=r"absent\.rpg"):
        fsspec.open("rpg://a::absent.rpg")
    with pytest.raises(ValueError, match="rpg://MEMBER::ARCHIVE"):
        fsspec.open("rpg://tree.rpg")


def test_damage_is_not_taken_for_absence(packed):
    fs = fsspec.filesystem("rpg", fo=io.BytesIO(spoilt(Path(packed).read_bytes(), 70)))
    for use in (fs.exists, fs.isfile, fs.isdir, fs.find, fs.glob):
        with pytest.raises(rpg_archive.DamageError):
            use("tree/a.txt")


@pytest.mark.parametrize(
    "url",
    [
        "file://tree.rpg",
        "memory://tree.rpg",
        "zip://tree.rpg::outer.zip",
        "rpg://tree.rpg::outer.rpg",
        "simplecache::memory://tree.rpg",
    ],
)
def test_it_sits_on_any_file_system_and_pickles(packed, url, monkeypatch):
    fsspec.filesystem("memory").put(packed, "tree.rpg")
    rpg_archive.create("outer.rpg", packed)
    with zipfile.ZipFile("outer.zip", "w") as outer:
        outer.write(packed)
    opener = fsspec.open(f"rpg://tree/a.txt::{url}")
    pickled = pickle.dumps(opener)
    monkeypatch.chdir("tree")
    copy = pickle.loads(pickled)
    assert (copy.fs, hash(copy.fs)) == (opener.fs, hash(opener.fs))
    for each in (opener, copy):
        with each as file:
            assert file.read() == TEXT


def test_a_copy_shows_the_same_snapshot_and_a_new_one_the_newest(fs, packed):
    name, pickled = "tree/sub/b.csv", pickle.dumps(fs)
    old = fs.cat(name)
    Path(name).write_bytes(b"new")
    rpg_archive.append(packed, "tree")
    copy, newest = pickle.loads(pickled), fsspec.filesystem("rpg", fo=packed)
    first = pickle.loads(pickle.dumps(fsspec.open(f"rpg://{name}::{packed}", rpg={"at": 1}).fs))
    assert [it.cat(name) for it in (fs, copy, first, newest)] == [old, old, old, b"new"]
    assert fs.ukey(name) == copy.ukey(name) != fs.ukey("tree/a.txt")
    assert len({fs.ukey(name), first.ukey(name), newest.ukey(name)}) == 3


def test_a_copy_refuses_another_archive_of_the_same_size_and_end():
    end = rpg_archive.compress(noise(0, 99_000))
    old, new = (rpg_archive.compress(noise(seed, 9_000)) + end for seed in (1, 2))
    assert len(old) == len(new)
    Path("a.rpg").write_bytes(old)
    copy = pickle.loads(pickle.dumps(fsspec.filesystem("rpg", fo="a.rpg")))
    Path("a.rpg").write_bytes(new)
    with pytest.raises(OSError, match="has changed") as caught:
        copy.cat_file("stdin")
    assert caught.value.errno == errno.ESTALE
    assert copy != fsspec.filesystem("rpg", fo="a.rpg")


def test_a_link_that_leads_nowhere_exists_only_for_lexists():
    os.makedirs("d")
    os.symlink("nowhere", "d/link")
    rpg_archive.create("d.rpg", "d")
    fs = fsspec.filesystem("rpg", fo="d.rpg")
    assert (fs.exists("d/link"), fs.lexists("d/link"), fs.lexists("d/other")) == (
        False,
        True,
        False,
    )
