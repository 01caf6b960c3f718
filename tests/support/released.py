"""The last release, from git's history, to run beside today's code."""

import functools
import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.support.processes import ROOT, Server, environment

RELEASE = "0a1603f"


@functools.cache
def released_source():
    """Its folder. That stays from run to run, and with it the kernels that Numba has compiled."""
    folder = ROOT / ".released_cache" / RELEASE
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False)
        assert archive.returncode == 0, f"these tests need the whole git history: {archive.stderr.decode()}"
        folder.parent.mkdir(exist_ok=True)
        with (
            tempfile.TemporaryDirectory(dir=folder.parent) as scratch,
            tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files,
        ):
            files.extraction_filter = lambda member, _: member  # our own commit
            files.extractall(unpacked := Path(scratch, RELEASE))
            unpacked.rename(folder)
    return folder


def run_released(code, *arguments):
    """Run Python code that imports the release, and return what it prints."""
    command, source = [sys.executable, "-c", code, *map(str, arguments)], released_source()
    env = environment(PYTHONPATH=str(source))
    result = subprocess.run(command, cwd=source, env=env, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr[-6000:]
    return result.stdout


class ReleasedServer(Server):
    """The release's `lastchange serve`."""

    def __init__(self, folder, *flags, env=None):
        super().__init__(folder, *flags, env=env)
        self.install(released_source())

    def install(self, source=ROOT):
        """From its next start it runs that code, with the same port, flags and data."""
        self.env["PYTHONPATH"] = str(source)
        return self
