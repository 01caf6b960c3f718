"""Kernels use bare pointers, so nothing but valgrind sees one stray from its array."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from tests.support.programs import program

ROOT = Path(__file__).parents[2]
WORKOUT = [sys.executable, "-m", "tests.faults.kernel_workout"]


def test_kernels_touch_only_memory_that_they_own(tmp_path):
    valgrind, report = program("valgrind"), tmp_path / "report.xml"
    environment = os.environ | {
        "NUMBA_CPU_NAME": "generic",  # valgrind lacks the newest vector instructions
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONMALLOC": "malloc",
    }
    flags = ["--undef-value-errors=no", "--redzone-size=512", "--xml=yes", f"--xml-file={report}"]
    # The first run compiles, which would take an hour under valgrind.
    for command in (WORKOUT, [valgrind, *flags, "--show-leak-kinds=none", *WORKOUT]):
        subprocess.run(command, cwd=ROOT, env=environment, check=True, timeout=1500)

    strays = [
        f"{error.findtext('what')}: {error.findtext('auxwhat')}"
        for error in ElementTree.parse(report).iter("error")
        # Compiled kernels belong to no file. They may be one frame down, below memmove.
        if any(frame.find("obj") is None for frame in error.find("stack")[:2])
    ]
    assert strays == []
