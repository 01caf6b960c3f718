"""Waiting for a condition, with a deadline that suits a loaded machine."""

import time


def until(condition, seconds=60):
    """The first true result of calling `condition`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"{condition} was still {result!r} after {seconds} s"
        time.sleep(0.02)
    return result
