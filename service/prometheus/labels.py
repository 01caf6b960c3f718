"""Between a label set and its stream's name: `up{instance="db:9100", job="node"}`."""

import re
from collections.abc import Sequence
from functools import lru_cache

from service.contract import limits

from .messages import Label

_MOST_BYTES = 4 * limits.NAME_LENGTH + 32  # of an encoded label that could still fit in a name
_ESCAPES = dict(zip('\a\b\f\n\r\t\v"\\', 'abfnrtv"\\', strict=True))
_PAIR = r'([a-zA-Z_][a-zA-Z0-9_]*)="((?:[^"\\]|\\.)+)"'
_SERIES = re.compile(rf"[^{{]*\{{({_PAIR}(?:, ?{_PAIR})*)\}}")


def stream_name(encoded: Sequence[bytes]) -> str | None:
    """None if the labels make no name that a stream may have."""
    if not 0 < len(encoded) <= limits.NAME_LENGTH or max(map(len, encoded)) > _MOST_BYTES:
        return None
    name, pairs = "", []
    for label, text in sorted(map(_printed, encoded)):
        if label == "__name__":
            name = text
        elif text:
            pairs.append(text)
    if pairs:
        name = f"{name}{{{', '.join(pairs)}}}"
    return name if 0 < len(name) <= limits.NAME_LENGTH and name.isprintable() else None


def metric_of(stream: str) -> str:
    return stream.partition("{")[0]


def labels_of(stream: str) -> dict[str, str]:
    """Empty for a name of any other form. Escapes of what cannot be printed stay as they are."""
    series = _SERIES.fullmatch(stream)
    pairs = re.findall(_PAIR, series[1]) if series else []
    return {label: re.sub(r'\\(["\\])', r"\1", value) for label, value in pairs}


@lru_cache(maxsize=50_000)
def _printed(encoded: bytes) -> tuple[str, str]:
    """A label's name, and its part of a stream's name. To Prometheus an empty label is no label."""
    label = Label.FromString(encoded)
    name, value = (text.decode(errors="surrogateescape") for text in (label.name, label.value))
    if name == "__name__" or not value:
        return name, value
    if not value.isprintable() or '"' in value or "\\" in value:
        value = "".join(map(_escaped, value))
    return name, f'{name}="{value}"'


def _escaped(character: str) -> str:
    """As Go quotes it."""
    code = ord(character)
    if character in _ESCAPES:
        return f"\\{_ESCAPES[character]}"
    if character.isprintable():
        return character
    if code < 0x80 or 0xDC80 <= code <= 0xDCFF:  # the latter stand for bytes that are not UTF-8
        return f"\\x{code & 0xFF:02x}"
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
