"""JSON as the service stores and sends it."""

from typing import Any

import orjson


def to_json(document: Any) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
