"""What a stream may be called, and the globs that select streams."""

import re
from collections.abc import Callable

from service.contract import limits
from streaming_core.errors import InputError

_GLOB_PARTS = re.compile(r"\\[*?\\]|.", re.DOTALL)


def check_name(name: object, row: int | None = None) -> str:
    if isinstance(name, str) and 0 < len(name) <= limits.NAME_LENGTH and name.isprintable():
        return name
    if not isinstance(name, str):
        raise InputError("stream", 'each point needs its stream\'s name, as in "stream": "db.cpu"', row)
    raise InputError("stream", f"a stream's name is 1 to {limits.NAME_LENGTH} printable characters", row)


def compile_glob(glob: str, field: str = "glob") -> Callable[[str], object]:
    r"""A test of names. `*` is any text and `?` any character; `\*`, `\?` and `\\` are literal.

    Brackets and braces are literal too, since Prometheus-style names are full of them.
    """
    if len(glob) > limits.GLOB_LENGTH:
        raise InputError(field, f"a glob has at most {limits.GLOB_LENGTH} characters")
    runs = [""]
    for part in _GLOB_PARTS.findall(glob):
        if part == "*":
            runs.append("")
        else:
            runs[-1] += "." if part == "?" else re.escape(part[-1])
    if len(runs) - 1 > limits.GLOB_STARS:
        raise InputError(field, f"a glob has at most {limits.GLOB_STARS} stars")
    # The earliest place for each inner run is always good enough, so atomic groups lose no match
    # and rule out exponential backtracking.
    inner = "".join(f"(?>.*?{run})" for run in runs[1:-1])
    return re.compile(runs[0] if len(runs) == 1 else f"{runs[0]}{inner}.*{runs[-1]}", re.DOTALL).fullmatch
