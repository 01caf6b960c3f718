"""From a caller's arguments to settings and a model."""

from typing import Any

from streaming_core.errors import InputError
from streaming_core.kernel.model import Model
from streaming_core.models import model_named
from streaming_core.models.custom import Fitness, model_of
from streaming_core.settings import Settings, settings_from


def choose(model: str | Fitness, given: dict[str, Any]) -> tuple[Settings, Model]:
    """The settings and model that a caller's arguments stand for."""
    if isinstance(model, str):
        return settings_from({"model": model, **given}), model_named(model)
    if isinstance(model, type) or not isinstance(model, Fitness):
        raise InputError("model", "expected a model's name, or an object with statistics() and fitness()")
    for name in ("sigma", "season", "prior"):
        if given.get(name) is not None:
            raise InputError(name, "a fitness of your own does not use it")
    settings = settings_from(given)
    return settings, model_of(model, settings.min_size or 1)
