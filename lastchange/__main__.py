"""The `lastchange` command, and `python -m lastchange`."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path


def main() -> None:
    # With -m, or PYTHONPATH=., the user's own `service` would be found before ours.
    home = Path(__file__).resolve().parents[1]
    sys.path[:] = [
        folder
        for folder in sys.path
        if Path(folder).resolve() == home or PathFinder.find_spec("service", [folder]) is None
    ]
    from service import cli

    cli.main()


if __name__ == "__main__":
    main()
