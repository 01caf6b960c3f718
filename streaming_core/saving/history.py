"""A `Detector` as bytes: its engine's head, with the history and the facts that the engine does not keep."""

import json
import struct
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from streaming_core.arrays import F64, I64
from streaming_core.errors import StateError
from streaming_core.models import MODELS
from streaming_core.results import Block
from streaming_core.saving.sections import newer
from streaming_core.settings import Settings

FORMAT = 1  # of this wrapper; the head has its own
# Magic, format, CRC-32 of what follows, and the bytes of the JSON, of the head, and of each array.
_PREFIX = struct.Struct("<4sHIQQQ")
_MAGIC = b"LCDT"


class Facts(BaseModel):
    model_config = ConfigDict(extra="forbid")

    settings: dict[str, Any]
    own_fitness: bool
    timed: bool | None
    newest: tuple[float, float] | None
    skipped: dict[str, int]
    blocks: list[Block]
    pace: float | None = Field(None, gt=0, le=1e31)


@dataclass
class History:
    facts: Facts
    head: bytes
    opt: F64
    lastchange: I64

    def to_bytes(self) -> bytes:
        text = json.dumps(dict(self.facts), default=asdict).encode()
        arrays = self.opt[1:].astype("<f8").tobytes() + self.lastchange[1:].astype("<i8").tobytes()
        body, sizes = text + self.head + arrays, (len(text), len(self.head), len(arrays) // 2)
        return _PREFIX.pack(_MAGIC, FORMAT, zlib.crc32(body), *sizes) + body


def history_of(data: bytes) -> History:
    if len(data) < _PREFIX.size or data[:4] != _MAGIC:
        raise StateError("these bytes are not a saved Detector")
    _, version, checksum, text_size, head_size, array_size = _PREFIX.unpack_from(data)
    if version > FORMAT:
        raise newer(f"is in format {version}, and this version reads up to {FORMAT}")
    body, head_end = data[_PREFIX.size :], text_size + head_size
    if (
        zlib.crc32(body) != checksum
        or len(body) != head_end + 2 * array_size
        or array_size % 8
        or not version
    ):
        raise StateError("this saved Detector is damaged or cut short")
    cells = array_size // 8
    opt = np.append(0.0, np.frombuffer(body, "<f8", cells, head_end))
    lastchange = np.append(0, np.frombuffer(body, "<i8", cells, head_end + array_size))
    if ((lastchange[1:] < 0) | (lastchange[1:] > np.arange(cells))).any():
        raise StateError("this saved Detector is damaged: a block starts after its end")
    return History(_facts_of(body[:text_size]), body[text_size:head_end], opt, lastchange)


def _facts_of(text: bytes) -> Facts:
    try:
        facts = Facts.model_validate(json.loads(text))
    except (ValueError, RecursionError) as error:
        if isinstance(error, ValidationError) and {e["type"] for e in error.errors()} == {"extra_forbidden"}:
            raise newer(f"has the field {error.errors()[0]['loc'][0]!r}") from None
        raise StateError("this saved Detector is damaged: its JSON is not as expected") from error
    if facts.skipped.keys() != {"missing", "late"} or (facts.timed and not facts.newest):
        raise StateError("this saved Detector is damaged: its JSON is incomplete")
    if unknown := facts.settings.keys() - Settings.model_fields.keys():
        raise newer(f"has the setting {min(unknown)[:40]!r}")
    if (model := facts.settings.get("model", "auto")) not in MODELS:
        raise newer(f"has the model {str(model)[:40]!r}")
    return facts
