"""The client's first import path. It is the same module as `lastchange.client`."""

import sys

from lastchange import client
from lastchange.client import *  # noqa: F403  for type checkers, which do not follow the next line

sys.modules[__name__] = client
