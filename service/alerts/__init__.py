"""Alerts out: from the event log to the receivers of the config file. Each kind of receiver has a file."""

from .alertmanager import Alertmanager
from .receiver import Receiver
from .slack import Slack
from .webhook import Webhook

KINDS: dict[str, type[Receiver]] = {
    "alertmanager": Alertmanager,
    "slack": Slack,
    "webhook": Webhook,
}
