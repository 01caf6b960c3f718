"""Changing some of a stream's settings, and leaving the rest."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from streaming_core.models import MODELS, model_named

from .problems import first_error
from .settings import StreamSettings


def patched(current: StreamSettings, changes: Mapping[str, Any]) -> StreamSettings:
    """The settings with some changed. None restores a default, and what a change rules out is dropped."""
    kept, model = current.model_dump(exclude_defaults=True), changes.get("model", current.model) or "auto"
    if changes.get("penalty") is not None or changes.get("false_alarm_every") is not None:
        kept |= {"penalty": None, "false_alarm_every": None}
    if model != current.model and isinstance(model, str) and model in MODELS:
        kept |= dict.fromkeys(set(model_named(current.model).settings) - set(model_named(model).settings))
        kept["prior"] = None  # each model reads it in its own way
    known = StreamSettings.model_fields
    given = {
        name: value for name, value in {**kept, **changes}.items() if value is not None or name not in known
    }
    try:
        return StreamSettings.model_validate(given)
    except ValidationError as error:
        raise first_error(error) from None
