"""The config file: rules for new streams, tokens, and alert receivers."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import httpx
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationError,
)

from service.alerts import KINDS
from service.alerts.fields import Globs, Token, as_list, check_url
from service.alerts.receiver import Receiver
from service.contract.names import compile_glob
from service.contract.problems import first_error
from service.contract.settings import StreamSettings
from service.contract.starting import StartError
from service.incidents.options import Grouping
from service.promql.query import Query

Scope = Literal["read", "write"]
Table = TypeVar("Table", bound=BaseModel)

_COMPLAINTS = {
    "missing": "this key is required",
    "string_too_short": "it cannot be empty",
    "too_short": "it cannot be empty",
    "tuple_type": "expected text, or a list of it",
    "list_type": "write each as a table, under a name in double brackets",
    "string_pattern_mismatch": "expected 1 to 64 letters, digits, _ . or -",
}


class Rule(NamedTuple):
    globs: tuple[str, ...]
    settings: StreamSettings | None  # None ignores the streams


@dataclass(frozen=True)
class Config:
    public_url: str = ""
    rules: tuple[Rule, ...] = ()
    tokens: dict[str, frozenset[Scope]] = field(default_factory=dict, repr=False)
    receivers: tuple[Receiver, ...] = ()
    queries: tuple[Query, ...] = ()
    grouping: Grouping = field(default_factory=Grouping)


class _Tables(BaseModel):
    public_url: Annotated[str, AfterValidator(check_url)] = ""
    rules: list[dict[str, Any]] = []
    tokens: list[dict[str, Any]] = []
    receivers: list[dict[str, Any]] = []
    queries: list[dict[str, Any]] = []


class _File(Grouping, _Tables):
    """All the keys at the top of the file."""


class _RuleTable(StreamSettings):
    stream: Globs
    ignore: StrictBool = False


class _TokenTable(BaseModel):
    model_config = ConfigDict(extra="forbid")

    token: Token
    scopes: Annotated[tuple[Scope, ...], Field(min_length=1), BeforeValidator(as_list)]


class _Mistake(Exception):
    def __init__(self, place: str, key: str, reason: str) -> None:
        super().__init__(f"{', '.join(filter(None, (place, key)))}: {reason}")


def load(path: Path) -> Config:
    """StartError names the key and the reason of the first mistake."""
    try:
        file = _checked(_File, tomllib.loads(path.read_text("utf-8-sig")), "")
        rules = tuple(_rule(table, place) for place, table in _numbered("rules", file.rules))
        grouping = Grouping(**file.model_dump(include=set(Grouping.model_fields)))
        return Config(
            file.public_url,
            rules,
            _tokens(file.tokens),
            _receivers(file.receivers),
            _queries(file.queries),
            grouping,
        )
    except OSError as error:
        reason = error.strerror
    except UnicodeError:
        reason = "it is not UTF-8"
    except tomllib.TOMLDecodeError as error:
        reason = f"it is not TOML: {error}"
    except _Mistake as mistake:
        reason = str(mistake)
    raise StartError(f"{path}: {reason}")


class Rules:
    """Picks a new stream's settings: the first rule that matches is laid over what its source suggests."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._rules = [(compile_glob(glob), rule.settings) for rule in rules for glob in rule.globs]

    def choose(self, name: str, base: StreamSettings) -> StreamSettings | None:
        for matches, settings in self._rules:
            if matches(name):
                return settings and _laid_over(base, settings, frozenset(settings.model_fields_set))
        return base


@lru_cache(maxsize=1024)  # also so that streams share one object
def _laid_over(base: StreamSettings, rule: StreamSettings, given: frozenset[str]) -> StreamSettings:
    try:
        return StreamSettings(**base.model_dump() | rule.model_dump(include=set(given)))
    except ValidationError:  # such as a counter under a model that takes no rates
        return rule


def _numbered(name: str, tables: list[dict[str, Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    return ((f"[[{name}]] number {number}", table) for number, table in enumerate(tables, 1))


def _rule(table: dict[str, Any], place: str) -> Rule:
    rule = _checked(_RuleTable, table, place)
    settings = {key: value for key, value in table.items() if key in StreamSettings.model_fields}
    if rule.ignore and settings:
        raise _Mistake(place, min(settings), "a rule that ignores streams takes no settings")
    return Rule(rule.stream, None if rule.ignore else StreamSettings(**settings))


def _tokens(tables: list[dict[str, Any]]) -> dict[str, frozenset[Scope]]:
    tokens: dict[str, frozenset[Scope]] = {}
    for place, table in _numbered("tokens", tables):
        entry = _checked(_TokenTable, table, place)
        if (token := entry.token.get_secret_value()) in tokens:
            raise _Mistake(place, "token", "it is the same as an earlier one")
        tokens[token] = frozenset(entry.scopes)
    return tokens


def _receivers(tables: list[dict[str, Any]]) -> tuple[Receiver, ...]:
    receivers: dict[str, Receiver] = {}
    for place, table in _numbered("receivers", tables):
        if not isinstance(kind := table.get("kind"), str) or kind not in KINDS:
            raise _Mistake(place, "kind", f"expected one of {', '.join(KINDS)}")
        receiver = _checked(KINDS[kind], table, place)
        if receivers.setdefault(receiver.name, receiver) is not receiver:
            raise _Mistake(place, "name", f"an earlier receiver is called {receiver.name} too")
    if receivers:
        _check_environment("[[receivers]]")
    return tuple(receivers.values())


def _queries(tables: list[dict[str, Any]]) -> tuple[Query, ...]:
    queries: dict[str, Query] = {}
    for place, table in _numbered("queries", tables):
        query = _checked(Query, table, place)
        if queries.setdefault(query.name, query) is not query:
            raise _Mistake(place, "name", f"an earlier query is called {query.name} too")
    if queries:
        _check_environment("[[queries]]")
    return tuple(queries.values())


def _check_environment(place: str) -> None:
    """Here, since a worker could only crash on it. A proxy's address may hold a password."""
    try:
        httpx.Client().close()
    except OSError:
        raise _Mistake(place, "", "SSL_CERT_FILE does not name a file of certificates") from None
    except (ImportError, ValueError, httpx.InvalidURL):
        reason = "HTTP_PROXY, HTTPS_PROXY or ALL_PROXY is not the address of an HTTP proxy"
        raise _Mistake(place, "", reason) from None


def _checked(model: type[Table], table: dict[str, Any], place: str) -> Table:
    # Unknown keys come first, since a misspelt one also leaves a required one missing.
    if key := next((key for key in table if key not in model.model_fields), None):
        close = get_close_matches(key, model.model_fields, 1)
        hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(model.model_fields)}"
        raise _Mistake(place, key[:60], f"this key is not known; {hint}")
    try:
        return model.model_validate(table)
    except ValidationError as error:
        first, kind = first_error(error), error.errors()[0]["type"]
    raise _Mistake(place, first.field, _COMPLAINTS.get(kind, first.reason))
