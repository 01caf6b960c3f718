"""Programs that some tests need and pip cannot install."""

import os
import shutil

import pytest


def program(name):
    """Its path. Without it the test skips, except in CI, which installs them all."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        give_up = pytest.fail if os.environ.get("LASTCHANGE_TEST_NO_SKIP") else pytest.skip
        give_up(f"{name} is not installed")
    return path
