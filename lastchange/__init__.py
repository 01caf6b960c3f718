"""Change-point detection: in a whole series (`partition`), live (`Detector`), or by the service (`Client`).

Nothing here may import from `service`: many programs have a module of their own by that name.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_OF_THE_CLIENT = ("Client", "Refused", "ServiceError", "Unreachable")

if TYPE_CHECKING:
    from lastchange.client import Client as Client
    from lastchange.client import Refused as Refused
    from lastchange.client import ServiceError as ServiceError
    from lastchange.client import Unreachable as Unreachable
    from streaming_core import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        """Each name is loaded on first use, so that the client needs no engine, and the library no HTTP."""
        if name in _OF_THE_CLIENT:
            return getattr(import_module("lastchange.client"), name)
        if name == "client":
            return import_module("lastchange.client")
        if name == "__all__":
            return __dir__()
        if name in __dir__():
            return getattr(import_module("streaming_core"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*import_module("streaming_core").__all__, *_OF_THE_CLIENT])
