"""From bytes to text: decompression, character sets and line ends."""

import codecs
import gzip
import io
import zlib

from .errors import ReadError, TooLarge
from .options import Limits

GZIP = b"\x1f\x8b"

_MARKS = (  # UTF-32 comes first, since its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1\x15": "a Parquet file",
    b"\x93NUMPY": "a NumPy file",
    b"%PDF-": "a PDF file",
    b"\x89PNG": "a picture",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh91AY": "compressed with bzip2",
}
_SIGNATURES = tuple(_NOT_TEXT)
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949, 950)] + ["gbk"]
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def to_text(data: bytes, encoding: str | None, limits: Limits) -> str:
    """The text of a file, with no byte-order mark and with every line end as a line feed."""
    if data.startswith(GZIP):
        data = decompress(data, limits.max_bytes)
    if limits.max_bytes is not None and len(data) > limits.max_bytes:
        raise TooLarge("body", f"more than {limits.max_bytes:,} bytes of text; send it in parts")
    if data.startswith(_SIGNATURES):
        kind = next(kind for signature, kind in _NOT_TEXT.items() if data.startswith(signature))
        raise ReadError("body", f"this is {kind}; save it as CSV or JSON, plain or with gzip")
    if data.startswith(b"--") and b"content-disposition: form-data" in data[:300].lower():
        reason = "this is a multipart form, as curl -F sends; send the file itself, with --data-binary @FILE"
        raise ReadError("body", reason)
    text = _decode(data, encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Joining files with `cat` leaves marks in the middle; DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def decompress(data: bytes, max_bytes: int | None) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            return file.read(-1 if max_bytes is None else max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError("body", f"the gzip data is damaged or cut short ({error})") from None


def _decode(data: bytes, encoding: str | None) -> str:
    if encoding is None and data.isascii() and b"\0" not in data[:4]:
        return data.decode("ascii")
    declared = next(
        (name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data)
    )
    try:
        return data.decode(declared or "utf-8")
    except UnicodeError as error:
        if declared:
            reason = f"the text is not valid {declared} ({getattr(error, 'reason', error)})"
            raise ReadError("body", reason, option="encoding", choices=["NAME"]) from None
    text = data.decode(errors="surrogateescape")
    stray = len(text) - len(data.decode(errors="ignore"))
    # Text in a code page is now and then valid UTF-8 by chance, but never nearly all of it.
    if 10 * stray < len(text) - len(text.encode("ascii", "ignore")):
        return text.translate(_STRAY_BYTES)
    return data.decode(_code_page(data), errors="replace")


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None


def _code_page(data: bytes) -> str:
    """Digits and separators are ASCII in all of them, so a wrong guess can garble a name but not a number."""
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    lines = dict.fromkeys(line for line in data[:200_000].splitlines() if not line.isascii())
    matches = from_bytes(b"\n".join(list(lines)[:100]), cp_isolation=_CODE_PAGES)
    best = matches.best()
    # A few accents fit many pages equally well, and the Western one is by far the most common.
    if best is None or any("cp1252" in m.could_be_from_charset and m.chaos <= best.chaos for m in matches):
        return "cp1252"
    return best.encoding
