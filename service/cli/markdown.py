"""What `detect` found, for a build's summary or a comment on a pull request."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from service.reading import Contents
from service.survey.findings import Finding
from service.survey.standing import standing
from service.wording.changes import happening

from .listing import place, remarks, selection, summary, title
from .terminal import columns_read, plain

# What would be taken for markup, a link or a mention. An underscore within a word is none of them.
_SPECIAL = re.compile(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])")
_LINKING = re.compile(r"(?<=@)(?=\w)|(?<=:)(?=//)|(?<=www)(?=\.)", re.IGNORECASE)


def markdown(name: str, findings: Sequence[Finding], contents: Contents, verdict: str) -> str:
    """`verdict` is that of --fail-on, if it was given."""
    rows = [row for found in findings for row in _rows(found)]
    table = [_row("series", "change", "at", "still stands"), "|---|---|---|---|", *rows]
    paragraphs = [
        f"### Changes in {_text(name)}",
        verdict and f"**{_text(verdict)}**",
        summary(findings),
        "\n".join(table) if rows else "",
        *map(_text, remarks(findings)),
        _text(columns_read(contents)),
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _rows(found: Finding) -> Iterator[str]:
    shown, rest = selection(found)
    lasting = {change.change for change in standing(found.changes)}
    for change in shown:
        words = happening(asdict(change), found.dated)
        yield _row(title(found), words, place(found, change), "yes" if change.change in lasting else "")
    if rest:
        yield _row(title(found), rest, "", "")


def _row(*cells: str) -> str:
    return f"| {' | '.join(map(_text, cells))} |"


def _text(text: str) -> str:
    """Users' text stays text. An empty comment keeps GitHub from linking an address or paging a name."""
    return _LINKING.sub("<!---->", _SPECIAL.sub(r"\\\g<0>", plain(text)))
