"""Reading and creating on a cluster of local processes."""

import os
import signal
import stat
import tracemalloc
from pathlib import Path

import dask.bag
import dask.dataframe
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import rpg_archive
from support import TEXT, joined, noise, picture, rpg

ROWS = 24_000
LINES = ["row,key\n", *(f"{row},k{noise(row, 60).hex()}\n" for row in range(ROWS))]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def table():
    """An archive of `LINES` in twelve blocks."""
    blocks = range(0, len(LINES), 2_001)
    return joined("".join(LINES[start : start + 2_001]).encode() for start in blocks)


class KillOne(WorkerPlugin):
    """The first worker to begin a third task dies, with the results that it has."""

    def __init__(self, mark):
        self.mark, self.begun = mark, 0

    def transition(self, key, start, finish, **details):
        self.begun += finish == "executing"
        if self.begun >= 3:
            try:
                self.mark.touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture
def _a_worker_is_killed(client, tmp_path_factory):
    mark = tmp_path_factory.mktemp("kill") / "done"
    client.register_plugin(KillOne(mark), name="kill")
    yield
    assert mark.exists()


@pytest.mark.usefixtures("_a_worker_is_killed")
def test_read_csv_splits_a_member(table):
    Path("a.rpg").write_bytes(table)
    frame = dask.dataframe.read_csv("rpg://stdin::a.rpg", blocksize=300_000)
    assert frame.npartitions == 10
    assert frame.compute().to_csv(index=False) == "".join(LINES)


@pytest.mark.usefixtures("_a_worker_is_killed")
def test_read_text_splits_a_member(table):
    Path("a.rpg").write_bytes(table)
    lines = dask.bag.read_text("rpg://stdin::a.rpg", blocksize=300_000)
    assert lines.npartitions == 10
    assert lines.compute() == LINES


def test_a_worker_fetches_only_the_blocks_of_its_part(client, table, http):
    http.put(table)
    part = dask.bag.read_text(f"rpg://stdin::{http.url}", blocksize=300_000).to_delayed()[5]
    http.replies.clear()
    found = part.compute()
    first = LINES.index(found[0])
    assert found == LINES[first : first + len(found)]
    # The directories and tables come in windows of 64 KiB, which a block is larger than.
    assert 1 <= sum(length > 64 << 10 for length in http.replies) <= 3


def test_a_new_archive_under_an_old_name_gives_new_results(client):
    bags = []
    for text in (b"old\n", b"new\n"):
        Path("a.rpg").write_bytes(rpg_archive.compress(text))
        bags.append(dask.bag.read_text("rpg://stdin::a.rpg", blocksize=100).persist())
        assert bags[-1].compute() == [text.decode()]


def test_create_survives_a_worker_and_gives_the_same_bytes(client, tree, request):
    summary = rpg_archive.dask.create(client, [tree], "calm.rpg", part_size=10_000)
    request.getfixturevalue("_a_worker_is_killed")
    rpg_archive.dask.create(client, [tree], "a.rpg", part_size=10_000)
    assert Path("a.rpg").read_bytes() == Path("calm.rpg").read_bytes()
    assert summary == rpg_archive.Summary(10, len(TEXT) + 18, os.path.getsize("a.rpg"))

    # The large file is in many parts, and its hard link in yet another.
    assert Path("a.rpg").read_bytes().count(rpg_archive.compress(b"")[:8]) > 12
    rpg("verify", "a.rpg")
    rpg("extract", "-C", "out", "a.rpg")
    assert picture("out/tree") == picture("tree")
    rpg_archive.create("alone.rpg", tree)
    assert rpg_archive.Archive("a.rpg").infolist() == rpg_archive.Archive("alone.rpg").infolist()
    assert stat.S_IMODE(os.stat("a.rpg").st_mode) == stat.S_IMODE(os.stat("alone.rpg").st_mode)


def test_the_client_holds_few_parts_at_a_time(client):
    Path("a").write_bytes(data := noise(0, 24 << 20))
    tracemalloc.start()
    try:
        rpg_archive.dask.create(client, "a", "a.rpg", part_size=1 << 20, level="fast")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 1 << 20 < peak < 8 << 20
    assert rpg_archive.Archive("a.rpg").read("a") == data


def test_a_failure_on_a_worker_leaves_nothing(client, tree, monkeypatch):
    def submit(*arguments, **options):
        os.truncate("tree/a.txt", 50_000)
        return Client.submit(client, *arguments, **options)

    Path("a.rpg").write_bytes(b"precious")
    with pytest.raises(FileExistsError):
        rpg_archive.dask.create(client, tree, "a.rpg")
    with pytest.raises(ValueError, match="pipe or a device"):
        rpg_archive.dask.create(client, "/dev/null", "a.rpg", overwrite=True)
    monkeypatch.setattr(client, "submit", submit)
    with pytest.raises(OSError, match="shorter"), pytest.warns(RuntimeWarning, match="changed"):
        rpg_archive.dask.create(client, tree, "a.rpg", part_size=10_000, overwrite=True)
    assert (sorted(os.listdir()), Path("a.rpg").read_bytes()) == (["a.rpg", "tree"], b"precious")


def test_a_file_that_holds_more_than_its_size_says_gives_a_warning(client):
    with pytest.warns(RuntimeWarning, match="changed while it was read"):
        rpg_archive.dask.create(client, "/proc/version", "a.rpg")
