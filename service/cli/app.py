"""The commands, and the one place where an error becomes a line."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer
from pydantic import ValidationError

from service.reading import ReadError
from streaming_core.errors import InputError

from .detect import detect, with_markdown_target
from .flags import complaint
from .remarks import mark, mute
from .replay import replay
from .send import send
from .serve import serve
from .terminal import plain
from .watch import watch

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (serve, detect, replay, send, watch, mark, mute):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lastchange {version('lastchange')}")
        raise typer.Exit


@app.callback()
def _lastchange(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find where measurements change, in a file or live."""


def run(arguments: list[str]) -> int:
    """Run a command and return its exit status: 1 for bad data or a failure, 2 for bad usage."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a stream's name may not fit the locale
    arguments = with_markdown_target(arguments) or ["--help"]
    try:
        return int(app(arguments, prog_name="lastchange", standalone_mode=False) or 0)
    except typer.TyperException as error:
        message, status = error.format_message(), error.exit_code
    except ValidationError as error:
        message, status = complaint(error), 2
    except ReadError as error:
        message, status = error.with_flags(), 1
    except InputError as error:
        message, status = str(error), 1
    except OSError as error:
        message, status = f"{error.filename}: {error.strerror}" if error.filename else str(error), 1
    print(f"lastchange: {plain(message)}", file=sys.stderr)
    return status
