"""What people have said, as each process sees it: markers, mutes and acknowledgements."""

from service.store.link import Link
from service.store.shelf import Shelf

from .marks import Markers, Mutes

MOST_MARKERS = 10_000
MOST_MUTES = 1000
_MOST_ACKNOWLEDGEMENTS = 5000  # more than there are incidents


class Remarks:
    def __init__(self, link: Link) -> None:
        self.markers = Shelf(link, "markers", Markers, MOST_MARKERS)
        self.mutes = Shelf(link, "mutes", Mutes, MOST_MUTES, drop_oldest=False)
        self.acknowledgements = Shelf(link, "acknowledgements", _times_by_incident, _MOST_ACKNOWLEDGEMENTS)


def _times_by_incident(acknowledgements: list[dict[str, float]]) -> dict[int, float]:
    return {int(one["incident"]): one["time"] for one in reversed(acknowledgements)}
