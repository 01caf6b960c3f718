"""What a receiver's alerts of changes and its notices of incidents both need."""

from dataclasses import dataclass

from service.incidents.remarks import Remarks
from service.store.receivers import Notes

from .receiver import Receiver
from .sending import Sender


@dataclass(frozen=True, slots=True)
class Outlet:
    receiver: Receiver
    sender: Sender
    notes: Notes
    remarks: Remarks
    public_url: str

    def link(self, place: str) -> str:
        """To a place in the dashboard; empty without public_url."""
        return self.public_url and f"{self.public_url.rstrip('/')}/#{place}"
