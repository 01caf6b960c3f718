"""The cache of compiled code, on a copy of the package and one small kernel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import streaming_core
from tests.support.programs import program

pytestmark = pytest.mark.slow
NOBODY = 65534
PROBE = """
from streaming_core.kernel.jit import callable_by_address, entry
from streaming_core.units import SMALLEST
from numba import float64

@entry(release_gil=False)
def called(x):
    return x * SMALLEST

def addressed(x):
    return x / SMALLEST

print(called(1.0), callable_by_address(addressed, float64(float64)).ctypes(1e-40))
"""


@pytest.fixture
def install(tmp_path):
    source, copy = Path(streaming_core.__file__).parent, tmp_path / "streaming_core"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "probe.py").write_text(PROBE)
    return tmp_path


def run(install, wrapper=(), **variables):
    """What the probe printed, and how often it said that it was compiling."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "XDG_"))
    }
    environment |= {"HOME": os.devnull, "PYTHONPATH": str(install), **variables}
    command = [*wrapper, sys.executable, "-m", "streaming_core.probe"]
    done = subprocess.run(command, cwd=install, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.count("is compiling")


def as_reader(install, **variables):
    """Run with the cache read-only. Root gives it to another user, and gives up its own privileges."""
    cache, owner = install / "streaming_core" / "__pycache__", os.geteuid()
    cache.mkdir(exist_ok=True)
    cache.chmod(0o555)
    for path in [cache, *cache.iterdir()] if owner == 0 else []:
        os.chown(path, NOBODY, NOBODY)
    try:
        return run(install, [program("setpriv"), "--bounding-set=-all"] if owner == 0 else [], **variables)
    finally:
        cache.chmod(0o755)


def test_a_compile_is_announced_once_and_repeated_only_when_a_source_that_it_uses_changes(install):
    assert run(install) == ("1e-40 1.0", 1)
    unused, used = (install / "streaming_core" / name for name in ("settings.py", "units.py"))
    unused.write_text(unused.read_text() + "\n")
    assert run(install) == ("1e-40 1.0", 0)
    used.write_text(used.read_text().replace("SMALLEST = 1e-40", "SMALLEST = 5e-41"))
    assert run(install) == ("5e-41 2.0", 1)


def test_a_user_who_cannot_write_uses_the_cache_that_was_built(install):
    assert as_reader(install) == ("1e-40 1.0", 1)
    assert run(install)[1] == 1
    assert as_reader(install) == ("1e-40 1.0", 0)

    home = install / "home"
    home.mkdir()
    assert as_reader(install, HOME=str(home))[1] == 0
    own_choice = {"HOME": str(home), "NUMBA_CACHE_LOCATOR_CLASSES": "UserWideCacheLocator"}
    assert [as_reader(install, **own_choice)[1] for _ in range(2)] == [1, 0]
