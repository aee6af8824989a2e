"""Archives on HTTP and S3 servers, well-behaved and not."""

import errno
from pathlib import Path

import aiohttp
import fsspec
import pytest

import rpg_archive
import servers
from support import in_a_forked_process, joined, noise

PARTS = [noise(seed, 200_000) for seed in range(3)]
WHOLE = b"".join(PARTS)


@pytest.fixture(scope="module")
def s3():
    with servers.s3_store() as store:
        yield store


@pytest.fixture(params=["http", "s3"])
def store(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """An archive of many files in many shards."""
    folder = tmp_path_factory.mktemp("large")
    (folder / "tree").mkdir()
    for seed in range(1_000):
        (folder / f"tree/{seed}").write_bytes(noise(seed, 32_000))
    rpg_archive.create(folder / "a.rpg", folder / "tree", level="fast")
    return Path(folder, "a.rpg").read_bytes()


def file_system(store):
    return fsspec.url_to_fs(f"rpg://::{store.url}", **store.options)[0]


def test_one_file_takes_few_requests_and_few_bytes(store, large):
    store.put(large)
    for seed in (0, 555):
        store.replies.clear()
        with fsspec.open(f"rpg://tree/{seed}::{store.url}", **store.options) as file:
            assert file.read() == noise(seed, 32_000)
        assert len(store.replies) <= 8
        assert sum(store.replies) <= len(large) / 10


@pytest.mark.parametrize("new_size", [200_000, 1_000])
def test_an_archive_that_is_replaced_meanwhile_is_a_clear_error(store, new_size):
    store.put(joined(PARTS))
    fs = file_system(store)
    assert fs.cat_file("stdin", 0, 9) == WHOLE[:9]
    store.put(joined(noise(seed, new_size) for seed in range(3, 6)))
    with pytest.raises(OSError, match=r"has changed.*archive\.rpg") as caught:
        fs.cat_file("stdin")
    assert caught.value.errno == errno.ESTALE
    assert file_system(store).size("stdin") == 3 * new_size


def test_an_archive_that_grows_meanwhile_reads_as_it_did(store):
    store.put(joined(PARTS))
    fs = file_system(store)
    store.put(joined([*PARTS, b"more"]))
    assert fs.cat_file("stdin") == WHOLE


def test_it_works_after_a_fork(store):
    store.put(joined(PARTS))
    fs = file_system(store)
    in_a_forked_process(lambda: fs.cat_file("stdin") == WHOLE)


def test_short_replies_are_followed_up(http):
    http.put(joined(PARTS))
    http.spoil = lambda body: (body[:30_000], len(body[:30_000]))
    assert file_system(http).cat_file("stdin") == WHOLE


@pytest.mark.parametrize(
    ("spoil", "error", "words"),
    [
        (lambda body: (b"", 0), OSError, "gave 0"),
        (lambda body: (b"please log in", 13), OSError, "gave 13"),
        (lambda body: (body + b"!", len(body) + 1), OSError, "a request for"),
        (lambda body: (body[:-1], len(body)), aiohttp.ClientPayloadError, "not completed"),
        (lambda body: (body[::-1], len(body)), rpg_archive.DamageError, "archive.rpg"),
    ],
)
def test_a_wrong_reply_is_a_clear_error(http, spoil, error, words):
    http.put(joined(PARTS))
    fs, sound = file_system(http), http.spoil
    assert fs.size("stdin") == len(WHOLE)
    http.spoil = spoil
    with pytest.raises(error, match=words):
        fs.cat_file("stdin")
    http.spoil = sound
    assert (file_system(http) if error is rpg_archive.DamageError else fs).cat("stdin") == WHOLE


@pytest.mark.parametrize("tells_size", [True, False])
def test_a_server_that_ignores_ranges_is_asked_for_the_archive_once(http, tells_size):
    http.put(joined(PARTS))
    http.ignores_ranges, http.tells_size = True, tells_size
    fs = file_system(http)
    assert http.replies[-1] == len(http.data)
    http.replies.clear()
    assert fs.cat_file("stdin", 250_000) == WHOLE[250_000:]
    assert http.replies == []


def test_a_failing_server_is_not_taken_for_an_empty_archive(http):
    http.put(joined(noise(seed, 200_000) for seed in range(12)))
    fs = file_system(http)
    http.spoil = lambda body: (b"", 0)
    for use, path in [(fs.exists, "stdin"), (fs.find, ""), (fs.glob, "*")]:
        with pytest.raises(OSError, match="gave 0"):
            use(path)
