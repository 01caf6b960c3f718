import contextlib
import subprocess
from types import SimpleNamespace

import pytest

from service.cli.app import run
from tests.support.processes import LASTCHANGE, environment


@pytest.fixture
def cli(capsys):
    """Run a command in this process, which spares loading the engine again. It must end with `status`."""

    def call(*arguments, status=0):
        ended = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert ended == status, err
        if status:
            assert err.startswith("lastchange: ")
            assert err.count("\n") == 1
        return SimpleNamespace(out=out, err=err)

    return call


@pytest.fixture
def spawn():
    """Start a command as a process, with pipes."""
    with contextlib.ExitStack() as stack:

        def start(*arguments, **streams):
            streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
            command = [*LASTCHANGE, *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, env=environment(), bufsize=0, **streams))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def file_of(tmp_path):
    def write(header, *columns):
        path = tmp_path / "points.csv"
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        path.write_text("\n".join([header, *rows]))
        return path

    return write
