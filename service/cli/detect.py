"""`lastchange detect`"""

import sys
from collections.abc import Sequence, Set
from pathlib import Path
from typing import Annotated, Any

import typer

from service.contract.encoding import to_json
from service.contract.settings import StreamSettings
from service.reading import Contents, FileOptions, ReadError
from service.survey.findings import Finding, survey
from streaming_core.points import Points
from streaming_core.settings import ALERT_SETTINGS, seconds

from . import gate
from .flags import File, spelled, with_settings_and_options
from .listing import print_many, print_one
from .markdown import markdown
from .sources import read_file


@with_settings_and_options(leave_out=("retention", "lateness", "silence_after", "expire_after"))
def detect(
    file: File,
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Take the points in turn, and show the events that the service would send."
        ),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    markdown_to: Annotated[
        str | None,
        typer.Option(
            "--markdown",
            metavar="[OUT.md]",
            help="Print a summary in Markdown, or also write it to this file.",
        ),
    ] = None,
    plot_to: Annotated[
        Path | None,
        typer.Option("--plot", metavar="OUT.html", help="Also write the charts, as one file for a browser."),
    ] = None,
    fail_on: Annotated[
        gate.Way | None,
        typer.Option(help="Exit with status 3 if a major change that way still stands at the end."),
    ] = None,
    *,
    given: dict[str, Any],
    options: FileOptions,
) -> None:
    """Find the changes in every series of a file. It needs no server."""
    settings = StreamSettings(**given)
    for flag, target in (("--plot", plot_to), ("--markdown", markdown_to)):
        if target and target != "-" and Path(target).resolve() == Path(file).resolve():
            raise typer.BadParameter("it would overwrite the file to read", param_hint=flag)
    if as_json and markdown_to == "-":
        raise typer.BadParameter("with --json, it needs a file to write", param_hint="--markdown")
    contents = read_file(file, options, settings)
    findings = survey(contents, settings, live=live)
    if not any(found.count or found.error for found in findings):
        missing = any(found.result["missing"] for found in findings)
        raise typer.TyperException("every value is missing" if missing else "there is a header but no data")
    _warn(findings, settings, set() if live else ALERT_SETTINGS & given.keys() - {fail_on and "min_change"})

    title = "standard input" if file == "-" else Path(file).name
    offenders = gate.offenders(findings, fail_on, settings.min_change) if fail_on else []
    verdict = gate.verdict(offenders, fail_on) if fail_on else ""
    if plot_to:
        from service.dashboard.plot import plot

        series = [found.document(with_points=True) for found in findings]
        plot_to.write_bytes(plot(title, series, model=settings.model, columns=contents.columns()))
    if markdown_to:
        text = markdown(
            title, findings, contents, verdict and f"{'Failed' if offenders else 'Passed'}: {verdict}."
        )
        if markdown_to == "-":
            typer.echo(text.encode(), nl=False)  # bytes, so that it is UTF-8 whatever the terminal takes
        else:
            Path(markdown_to).write_text(text, "utf-8")
    if markdown_to != "-":
        _print(findings, contents, as_json)
    if offenders:
        raise gate.Failed(verdict)
    if refused := next((found for found in findings if found.error), None):
        reason = refused.error.with_flags() if isinstance(refused.error, ReadError) else refused.error
        raise typer.TyperException(f"{refused.source.name}: {reason}")


def _print(findings: Sequence[Finding], contents: Contents, as_json: bool) -> None:
    if as_json:
        documents = [found.document() for found in findings]
        document = documents[0] if len(documents) == 1 else {"series": documents}
        typer.echo(to_json(document | {"columns": contents.columns()}))
    elif len(findings) == 1:
        print_one(findings[0], contents)
    else:
        print_many(findings, contents)


def _warn(findings: Sequence[Finding], settings: StreamSettings, idle: Set[str]) -> None:
    if idle:
        flags = ", ".join(map(spelled, sorted(idle)))
        print(f"Ignoring {flags}: only events depend on that, and they need --live.", file=sys.stderr)
    season = settings.given_season
    if season and all(
        not found.result["change_points"] and _is_within(found.cells, season) for found in findings
    ):
        print(
            f"The series ends within its first cycle of --season {season}, which only teaches, "
            "so no change can show; give more data, or leave --season out.",
            file=sys.stderr,
        )


def _is_within(points: Points, season: int | str) -> bool:
    if isinstance(season, int):
        return len(points) <= season
    return points.times is None or not len(points) or points.times[-1] - points.times[0] < seconds(season)


def with_markdown_target(arguments: list[str]) -> list[str]:
    """Typer has no flag whose value may be left out, so a bare --markdown is given "-"."""
    following = [*arguments[1:], "--"]
    return [
        "--markdown=-" if word == "--markdown" and after.startswith("--") else word
        for word, after in zip(arguments, following, strict=False)
    ]
