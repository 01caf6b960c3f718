"""Between a label set and its stream's name: `up{instance="db:9100", job="node"}`."""

import re
from collections.abc import Mapping

from service.contract import limits
from streaming_core.errors import InputError

Labels = Mapping[str, str]

_ESCAPES = dict(zip('\a\b\f\n\r\t\v"\\', 'abfnrtv"\\', strict=True))
_UNESCAPES = {letter: character for character, letter in _ESCAPES.items()}
# Escapes of bytes that are not UTF-8, and of surrogates, are left out: they stay as they are written.
_ESCAPE = re.compile(r'\\([abfnrtv"\\]|x[0-7][0-9a-f]|u(?!d[89a-f])[0-9a-f]{4}|U000[1-9a-f][0-9a-f]{4})')
_QUOTED = r'"((?:[^"\\]|\\.)++)"'
_PAIR = re.compile(rf'(?:([^"=,]++)|{_QUOTED})={_QUOTED}(?:, ?(?!\}}$)|(?=\}}$))')


def name_for(metric: str, labels: Labels) -> str | None:
    """None if they make no name that a stream may have. As in Prometheus, an empty label is no label."""
    pairs = [f'{label}="{_escaped(value)}"' for label, value in sorted(labels.items()) if value]
    name = f"{metric}{{{', '.join(pairs)}}}" if pairs else metric
    return name if 0 < len(name) <= limits.NAME_LENGTH and name.isprintable() else None


def metric_of(stream: str) -> str:
    return stream.partition("{")[0]


def labels_of(stream: str) -> dict[str, str]:
    """Empty for a name of any other form."""
    labels, at = {}, stream.find("{") + 1
    while at and (pair := _PAIR.match(stream, at)):
        labels[pair[1] or _unescaped(pair[2])], at = _unescaped(pair[3]), pair.end()
    return labels if stream[at:] == "}" else {}


def check_labels(given: object, row: int | None = None) -> Labels:
    if not isinstance(given, dict) or not all(name and type(text) is str for name, text in given.items()):
        raise InputError("labels", 'expected an object of names and texts, such as {"job": "db"}', row)
    text = "".join([*given, *given.values()])
    if len(given) > limits.LABELS or len(text) > limits.LABEL_CHARACTERS:
        most = f"{limits.LABELS} labels, of {limits.LABEL_CHARACTERS:,} characters in all"
        raise InputError("labels", f"a stream has at most {most}", row)
    if not text.isascii() and re.search("[\ud800-\udfff]", text):
        raise InputError("labels", "expected Unicode text, got a lone surrogate", row)
    return given


def _escaped(value: str) -> str:
    """As Go quotes it."""
    if value.isprintable() and '"' not in value and "\\" not in value:
        return value
    return "".join(map(_escape, value))


def _escape(character: str) -> str:
    code = ord(character)
    if character in _ESCAPES:
        return f"\\{_ESCAPES[character]}"
    if character.isprintable():
        return character
    if code < 0x80 or 0xDC80 <= code <= 0xDCFF:  # the latter stand for bytes that are not UTF-8
        return f"\\x{code & 0xFF:02x}"
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: _UNESCAPES.get(escape[1]) or chr(int(escape[1][1:], 16)), text)
