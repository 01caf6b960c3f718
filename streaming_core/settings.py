"""The one definition of each setting, for Python, JSON, the config file and flags."""

import re
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from streaming_core.errors import InputError
from streaming_core.models import MODELS, model_named
from streaming_core.results import Aspect
from streaming_core.units import LARGEST, NUMBER, SMALLEST, seconds

__all__ = ["ALERT_SETTINGS", "LARGEST", "SMALLEST", "Settings", "seconds", "settings_from"]

ALERT_SETTINGS = frozenset({"confirm", "direction", "min_change", "aspects"})
_MODEL_SETTINGS = ("sigma", "season", "timezone", "prior")
_ASPECTS = get_args(Aspect)


class Settings(BaseModel):
    """How a series is partitioned and which changes raise events. None leaves the choice to the model."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    model: Annotated[str, Field(json_schema_extra={"enum": list(MODELS)})] = Field(
        default="auto", description=f"What a block looks like: {', '.join(MODELS)}."
    )
    sigma: float | None = Field(
        default=None,
        description="Standard deviation of the noise, for gaussian, linear and gaussian_marginal. Default 1.",
    )
    penalty: float | None = Field(
        default=None, ge=0, le=1e12, description="Cost of a block in nats, in place of false_alarm_every."
    )
    min_size: int | None = Field(default=None, ge=1, le=10_000, description="Fewest cells in a block.")
    confirm: int | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Cells that a change must stand for before it is detected. "
        "By default a faint change waits longer than a plain one.",
    )
    false_alarm_every: float | None = Field(
        default=None,
        ge=100,
        le=1e15,
        description="Points of unchanging noise for each false alert. Default 300,000; lower is keener.",
    )
    season: int | str | None = Field(
        default=None,
        description="The cycle that auto should expect: 1d, 1w, a number of points, or off. "
        "By default it finds one by itself.",
    )
    timezone: str | None = Field(
        default=None, description="The clock that cycles follow, such as Europe/Berlin. Default UTC."
    )
    aspects: tuple[Aspect, ...] | None = Field(
        default=None, description="Which of level, trend, spread and spike raise events. Default all."
    )
    direction: Literal["both", "up", "down"] = Field(
        default="both", description="Which changes raise events."
    )
    min_change: float | str | None = Field(
        default=None, description="Smallest change that raises events: in the data's units, or such as 5%."
    )
    max_candidates: int | None = Field(
        default=None,
        ge=2,
        le=100_000,
        description="Most block starts that a stream keeps under consideration; past it, exact turns false.",
    )
    prior: tuple[float, float] | None = Field(
        default=None,
        description="For gaussian_marginal, the mean and standard deviation of a block's level; "
        "for counts_marginal, the shape and rate of its gamma prior.",
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_booleans(cls, value: object, info: Any) -> object:
        if isinstance(value, bool) and info.field_name in Settings.model_fields:
            raise ValueError(f"cannot be {str(value).lower()}")
        return value

    @field_validator("model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        if name not in MODELS:
            raise ValueError(f"expected one of {', '.join(MODELS)}, got {name[:40]!r}")
        return name

    @field_validator("sigma")
    @classmethod
    def _usable_sigma(cls, sigma: float | None) -> float | None:
        if sigma is not None and not SMALLEST <= sigma <= LARGEST:
            raise ValueError(f"must be positive, from {SMALLEST:g} to {LARGEST:g}, got {sigma:g}")
        return sigma

    @field_validator("season")
    @classmethod
    def _usable_season(cls, season: int | str | None) -> int | str | None:
        if isinstance(season, str) and re.fullmatch("-?[0-9]{1,15}", season):
            season = int(season)
        if isinstance(season, int) and not 2 <= season <= 10**9:
            raise ValueError(f"a number of points must be from 2 to 1,000,000,000, got {season}")
        if isinstance(season, str) and season != "off" and seconds(season) == 0:
            raise ValueError("must be longer than zero")
        return season

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"expected a time zone such as Europe/Berlin, got {str(name)[:40]!r}") from None

    @field_validator("aspects", mode="before")
    @classmethod
    def _known_aspects(cls, given: object) -> object:
        """A list, or text with commas. Each is kept once, in a fixed order."""
        names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
        if not isinstance(names, list | tuple | set | frozenset):
            return names
        if not names or any(name not in _ASPECTS for name in names):
            raise ValueError(f"expected one or more of {', '.join(_ASPECTS)}, got {str(given)[:40]!r}")
        return tuple(aspect for aspect in _ASPECTS if aspect in names)

    @property
    def given_season(self) -> int | str | None:
        """`season` where it is a length."""
        return None if self.season == "off" else self.season

    @field_validator("min_change")
    @classmethod
    def _usable_min_change(cls, size: float | str | None) -> float | str | None:
        if size is None:
            return None
        if isinstance(size, str) and (percent := re.fullmatch(rf"{NUMBER} ?%", size.strip())):
            return f"{percent[1]}%"
        try:
            if 0 <= float(size) <= LARGEST:
                return float(size)
        except ValueError:
            pass
        raise ValueError(f"expected a size of 0 or more, or a share such as 5%, got {str(size)[:40]!r}")

    @model_validator(mode="after")
    def _suits_the_model(self) -> Self:
        if self.penalty is not None and self.false_alarm_every is not None:
            raise InputError("penalty", "set either penalty or false_alarm_every, not both")
        if all(getattr(self, name) is None for name in (*_MODEL_SETTINGS, "min_size")):
            return self  # nothing to check, so the model's module stays unloaded
        model = model_named(self.model)
        for name in _MODEL_SETTINGS:
            if getattr(self, name) is not None and name not in model.settings:
                users = ", ".join(other for other in MODELS if name in model_named(other).settings)
                raise InputError(name, f"the {self.model} model does not use it; it is for {users}")
        if self.min_size is not None and self.min_size < model.least_size:
            raise InputError("min_size", f"a {self.model} block needs at least {model.least_size} cells")
        if self.prior is not None:
            first, second = self.prior
            if not model.least_prior <= first <= 1e15 or not 1e-15 <= second <= 1e15:
                raise InputError("prior", f"is out of range for {self.model}: got {first:g}, {second:g}")
        return self


def settings_from(given: dict[str, Any]) -> Settings:
    """Settings from keyword arguments, refused in one line that names the setting."""
    try:
        return Settings(**given)
    except ValidationError as refusal:
        first = refusal.errors()[0]
        cause = first.get("ctx", {}).get("error", first["msg"])
        if isinstance(cause, InputError):
            raise cause from None
        if first["type"] == "extra_forbidden":
            cause = f"unknown setting; the settings are {', '.join(Settings.model_fields)}"
        raise InputError(str(first["loc"][0]), str(cause)) from None
