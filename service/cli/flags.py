"""Flags made from the definitions of the settings and of the reader's options."""

import inspect
import json
from collections.abc import Callable, Collection
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from service.contract.problems import first_error
from service.contract.settings import StreamSettings
from service.reading import FileOptions

Command = Callable[..., None]

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="CSV, TSV, JSON or one number a line, plain or gzip; Parquet or xlsx; - for standard input.",
    ),
]
Url = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        envvar="LASTCHANGE_URL",
        help="The service, http://127.0.0.1:8000 by default. Its token goes in LASTCHANGE_TOKEN.",
    ),
]


def with_settings_and_options(leave_out: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace a command's parameters `given` (settings) and `options` with a flag for each field."""
    option_fields = FileOptions.model_fields
    setting_fields = {
        name: field
        for name, field in StreamSettings.model_fields.items()
        if name not in option_fields and name not in leave_out
    }

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            given = {
                name: _parsed(text) for name in setting_fields if (text := arguments.pop(name)) is not None
            }
            chosen = {name: text for name in option_fields if (text := arguments.pop(name)) is not None}
            command(given=given, options=FileOptions(**chosen), **arguments)

        own = [
            p for p in inspect.signature(command).parameters.values() if p.name not in ("given", "options")
        ]
        parameters = [
            *own,
            *(_flag(name, field, "Settings") for name, field in setting_fields.items()),
            *(_flag(name, field, "Reading the file") for name, field in option_fields.items()),
        ]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate


def complaint(error: ValidationError) -> str:
    first = first_error(error)
    return first.reason if first.field == "settings" else f"{spelled(first.field)}: {first.reason}"


def _flag(name: str, field: FieldInfo, panel: str) -> inspect.Parameter:
    kind: Any = (
        list[str] if get_origin(field.annotation) is tuple else bool if field.annotation is bool else str
    )
    choices = [
        choice
        for member in (field.annotation, *get_args(field.annotation))
        if get_origin(member) is Literal
        for choice in get_args(member)
    ]
    notes = [field.description or ""]
    if not all(f" {choice}" in notes[0] for choice in choices):
        notes.append(f"One of {', '.join(choices)}.")
    if field.default:
        notes.append(f"Default: {field.default}.")
    option = typer.Option(
        spelled(name),
        metavar=None if kind is bool else "VALUE",
        help=" ".join(notes).replace("[", r"\["),
        rich_help_panel=panel,
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def spelled(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parsed(text: object) -> object:
    """A flag's text as the same setting would be in JSON: 3 is a number, 0,1 is a pair, and 1d is text."""
    if not isinstance(text, str):
        return text
    try:
        return json.loads(f"[{text.strip('[]')}]" if "," in text else text)
    except (ValueError, RecursionError):
        return text
