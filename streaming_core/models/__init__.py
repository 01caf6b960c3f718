"""The table of models. Each is a module of this package that defines `MODEL`."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streaming_core.kernel.model import Model

MODELS = (
    "auto",
    "gaussian",
    "counts",
    "events",
    "binary",
    "meanvar",
    "linear",
    "exponential",
    "gaussian_marginal",
    "counts_marginal",
)


@cache
def model_named(name: str) -> "Model":
    model: Model = import_module(f"{__name__}.{name}").MODEL
    return model
