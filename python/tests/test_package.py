"""What the wheel installs, and what the manual says."""

import importlib.metadata
import inspect
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import rpg_archive
from support import PATIENCE, RPG, python, rpg

ROOT = Path(__file__).resolve().parents[2]


def test_the_examples_in_the_manual_run():
    manual = (ROOT / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert len(examples) == 4
    python("\n".join(examples))


def test_the_wheel_is_abi3_and_typed_and_has_the_command_of_its_version():
    wheel = importlib.metadata.distribution("rpg-archive")
    assert "Tag: cp311-abi3-" in wheel.read_text("WHEEL")
    assert {"py.typed", "_native.pyi", "rpg"} <= {file.name for file in wheel.files}
    assert rpg("--version").decode().split() == ["rpg", wheel.version]
    assert rpg_archive.__version__ == wheel.version


def test_the_stub_has_what_the_native_module_has():
    def public(names):
        return {name for name in names if not name.startswith("_")}

    stub = Path(rpg_archive.__file__).with_name("_native.pyi").read_text()
    classes = dict(inspect.getmembers(rpg_archive._native, inspect.isclass))
    declared = dict(re.findall(r"^class (\w+):\n((?:    .*\n)+)", stub, re.MULTILINE))
    assert public(declared) == public(classes)
    for name, body in declared.items():
        assert public(re.findall(r"def (\w+)", body)) == public(dir(classes[name]))


def test_all_that_is_public_has_a_docstring():
    things = [getattr(rpg_archive, name) for name in rpg_archive.__all__]
    things += [it for name, it in vars(rpg_archive.Archive).items() if not name.startswith("_")]
    assert [thing for thing in things if not thing.__doc__] == []


def test_importing_it_imports_neither_fsspec_nor_dask():
    code = "import rpg_archive, sys; print({'fsspec', 'dask', 'distributed'} & set(sys.modules))"
    assert python(code) == b"set()\n"


def test_the_command_is_the_real_program_and_cleans_up_on_a_signal():
    assert sys.executable.encode() not in RPG.read_bytes()[:200]
    with subprocess.Popen([RPG, "create", "-o", "a.rpg", "-"], stdin=subprocess.PIPE) as command:
        while not any(Path().iterdir()) and command.poll() is None:
            time.sleep(0.01)
        command.terminate()
        assert command.wait(PATIENCE) == -signal.SIGTERM
    assert not any(Path().iterdir())
