"""The dashboard's picture of a file's series, as one file that needs no server."""

import base64
import hashlib
import html
import re
from collections.abc import Mapping, Sequence
from string import Template
from typing import Any

import orjson

from .assets import STATIC, plotly_placeholders, plotly_script

_PICTURE = STATIC / "picture"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.-]+)";\n', re.MULTILINE)


def plot(
    title: str, series: Sequence[Mapping[str, Any]], *, model: str, columns: Mapping[str, Any] | None = None
) -> bytes:
    """`series` and `columns` are as in a reply of `/v1/partition?series=all&points=true`.

    A series may also say whether it is `dated`, and has `events` if its points were taken in turn.
    """
    shown = orjson.dumps(
        {"series": series, "columns": columns, "model": model}, option=orjson.OPT_SERIALIZE_NUMPY
    )
    plotly, script = plotly_script().decode(), _bundle("plot.js", set())
    style = "".join((_PICTURE / name).read_text("utf-8") for name in ("base.css", "picture.css"))
    page = Template((STATIC / "plot.html").read_text("utf-8")).substitute(
        policy=f"default-src 'none'; script-src {_hash(plotly)} {_hash(script)}; style-src {_hash(style)}",
        title=html.escape(title),
        series=shown.decode().replace("<", r"\u003c"),  # or a name could end the script element
        placeholders=plotly_placeholders(),
        plotly=plotly,
        script=script,
        style=style,
    )
    return page.encode(errors="replace")  # a file's name need not be Unicode


def _bundle(name: str, included: set[str]) -> str:
    """A module with what it imports in place of each import. So their top-level names must differ."""
    if name in included:
        return ""
    included.add(name)
    return _IMPORT.sub(lambda found: _bundle(found[1], included), (_PICTURE / name).read_text("utf-8"))


def _hash(source: str) -> str:
    # A browser normalises line ends before it hashes.
    digest = hashlib.sha256(source.replace("\r\n", "\n").encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
