"""Measures the installed package against its own `rpg` command, and prints ratios.

    python python/benchmark.py --files A B... --tree FOLDER --table CSV

It needs a release build, the packages in requirements.txt, and a machine that is doing nothing
else. Times are the least of some runs, taken in turns.
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import rpg_archive

RPG = Path(sysconfig.get_path("scripts"), "rpg")

# Each runs in a new process, as the command does, and prints its time without Python's start.
READER = """
import sys, time, rpg_archive
start = time.perf_counter()
with rpg_archive.Archive(sys.argv[1], threads=int(sys.argv[3])) as archive:
    {}
print(time.perf_counter() - start)
"""
WAYS_TO_READ = {
    "in 1 MiB reads": "file = archive.open(sys.argv[2])\n    while file.read(1 << 20): pass",
    "read()": "data = archive.read(sys.argv[2])",
}


def timed(work: Callable[[], object]) -> float:
    """The seconds that `work` takes."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def least(runs: int, contenders: list[Callable[[], float]]) -> list[float]:
    """The least time that each of `contenders` gives."""
    rounds = [[contender() for contender in contenders] for _ in range(runs)]
    return [min(times) for times in zip(*rounds, strict=True)]


def reading(files: list[Path], scratch: Path, runs: int) -> None:
    """Reads each file from its archive, with `rpg cat > /dev/null` and through Python."""

    def in_python(way: str, *arguments: str) -> float:
        return float(
            subprocess.check_output([sys.executable, "-c", READER.format(way), *arguments])
        )

    start = partial(subprocess.check_call, [sys.executable, "-c", "import rpg_archive"])
    print(f"Starting Python and importing takes {least(runs, [partial(timed, start)])[0]:.3f} s.")
    print(f"\n| File | Threads | `rpg cat`, s | {' | '.join(WAYS_TO_READ)} |\n|---{'|---:' * 4}|")
    for file in files:
        archive = str(scratch / "file.rpg")
        rpg_archive.create(archive, file.absolute(), overwrite=True)
        for threads in sorted({1, os.cpu_count() or 1}):
            arguments = [archive, file.name, str(threads)]
            command = [RPG, "cat", "-q", archive, file.name, "-T", str(threads)]
            cat = partial(timed, partial(subprocess.check_call, command, stdout=subprocess.DEVNULL))
            ways = [partial(in_python, way, *arguments) for way in WAYS_TO_READ.values()]
            base, *times = least(runs, [cat, *ways])
            ratios = " | ".join(f"{seconds / base:.2f}" for seconds in times)
            print(f"| {file.name} | {threads} | {base:.3f} | {ratios} |", flush=True)


def stores(tree: Path, scratch: Path, samples: int) -> None:
    """Fetches files of `tree`, each with a new file system, and counts at the server."""
    import fsspec

    sys.path.append(str(Path(__file__).with_name("tests")))
    import servers

    archive, tree = scratch / "tree.rpg", tree.resolve()
    size = rpg_archive.create(archive, tree).stored_size
    files = [it.filename for it in rpg_archive.Archive(archive).infolist() if it.kind == "file"]
    names = random.Random(0).sample(files, min(samples, len(files)))
    print(f"\nOne of {len(files)} files from an archive of {size} bytes, {len(names)} times:\n")
    print(
        f"| Store | Requests, median | Most | Share of bytes, median | Most |\n|---{'|---:' * 4}|"
    )
    for title, serve in [("HTTP", servers.http_store), ("S3", servers.s3_store)]:
        requests, shares = [], []
        with serve() as store:
            store.put(archive.read_bytes())
            for name in names:
                store.replies.clear()
                with fsspec.open(f"rpg://{name}::{store.url}", **store.options) as file:
                    if file.read() != (tree.parent / name).read_bytes():
                        sys.exit(f"{name} was read wrongly")
                requests.append(len(store.replies))
                shares.append(sum(store.replies) / size)
        counts = f"{statistics.median(requests):g} | {max(requests)}"
        print(f"| {title} | {counts} | {statistics.median(shares):.3f} | {max(shares):.3f} |")


def workers(table: Path, scratch: Path, runs: int, size: int) -> None:
    """Has one worker and two, of one thread each, archive a table and read it again."""
    import dask.bag
    import dask.dataframe
    from distributed import Client

    # Each copy has its digits exchanged, so that no block can borrow from another.
    header, rows = table.read_bytes().split(b"\n", 1)
    with open(large := scratch / "table.csv", "wb") as out:
        out.write(header + b"\n")
        for seed in range(-(-size // len(rows))):
            digits = bytes(random.Random(seed).sample(b"123456789", 9))
            out.write(rows.translate(bytes.maketrans(b"123456789", digits)))
    archive, part = scratch / "table.rpg", large.stat().st_size // 8 + 1
    url = f"rpg://table.csv::{archive}"
    split = {"blocksize": part - 1, "storage_options": {"threads": 1}}

    def create(client: Client) -> None:
        rpg_archive.dask.create(client, large, archive, part_size=part, overwrite=True)

    def read_csv(client: Client) -> None:
        client.compute(dask.dataframe.read_csv(url, **split).count()).result()

    def read_text(client: Client) -> None:
        client.compute(dask.bag.read_text(url, **split).count()).result()

    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    print(f"\nA table of {large.stat().st_size} bytes in 8 parts:\n")
    print(f"| Task | One worker, s | Two, s | Times as fast |\n|---{'|---:' * 3}|")
    with Client(n_workers=1, **local) as one, Client(n_workers=2, **local) as two:
        for task in (create, read_csv, read_text):
            slow, fast = least(runs, [partial(timed, partial(task, it)) for it in (one, two)])
            print(f"| {task.__name__} | {slow:.2f} | {fast:.2f} | {slow / fast:.2f} |", flush=True)


def main() -> None:
    """Runs the parts that the command line gives inputs for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", nargs="+", type=Path, help="to read, against rpg cat")
    parser.add_argument("--tree", type=Path, help="to fetch single files of, over HTTP and S3")
    parser.add_argument("--table", type=Path, help="a CSV file, for Dask")
    parser.add_argument("--table-size", type=int, default=128 << 20, help="bytes to grow it to")
    parser.add_argument("--samples", type=int, default=100, help="files to fetch")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    if not (arguments.files or arguments.tree or arguments.table):
        parser.error("give --files, --tree or --table")
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.files:
            reading(arguments.files, Path(scratch), arguments.runs)
        if arguments.tree:
            stores(arguments.tree, Path(scratch), arguments.samples)
        if arguments.table:
            workers(arguments.table, Path(scratch), arguments.runs, arguments.table_size)


if __name__ == "__main__":
    main()
