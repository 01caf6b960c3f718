"""The keys of the config file that say how changes are grouped."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from service.alerts.fields import as_list
from service.contract.settings import Duration

# For streams whose points are far apart, both lengths count in points instead.
_WINDOW_POINTS = 6  # a cause and its effects show within a few points of each other
_NORMAL_POINTS = 30


class Grouping(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    group_by: Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(as_list)] = ()
    incident_window: Duration = 120.0  # a fault takes a timeout or two to spread
    normal_after: Duration = 3600.0

    def window(self, spacing: float) -> float:
        """How far apart two changes of one happening may be."""
        return max(self.incident_window, _WINDOW_POINTS * spacing)

    def patience(self, spacing: float) -> float:
        """How long a change must stand to be the new normal."""
        return max(self.normal_after, self.incident_window, _NORMAL_POINTS * spacing)
