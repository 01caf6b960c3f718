"""The kinds of value that several tables of the config file take. No complaint quotes a secret."""

import os
import re
from typing import Annotated

import httpx
from pydantic import AfterValidator, BeforeValidator, Field, SecretStr

from service.contract import limits
from service.contract.names import compile_glob
from streaming_core.errors import InputError


def as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


def check_url(text: str) -> str:
    try:
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 65_536 and " " not in text:
            return text
    except (httpx.InvalidURL, ValueError):
        pass
    raise ValueError("expected an address that starts with http:// or https://")


def _from_environment(given: object) -> object:
    def variable(reference: re.Match[str]) -> str:
        if value := os.environ.get(reference[1], "").strip():
            return value
        raise ValueError(f"the environment variable {reference[1]} is empty or not set")

    if not isinstance(given, str):
        return given
    # Taken as it stands, this would make a token that anyone can guess.
    if re.fullmatch(r"\$[A-Z_][A-Z0-9_]*|\$\{[^}]*|\$\{.*[^\w].*\}", given) and given.count("$") == 1:
        raise ValueError("write an environment variable as ${NAME}")
    return re.sub(r"\$\{(\w+)\}", variable, given)


def _check_address(url: SecretStr) -> SecretStr:
    check_url(url.get_secret_value())
    return url


def _check_token(token: SecretStr) -> SecretStr:
    if not (text := token.get_secret_value()) or not all("!" <= character <= "~" for character in text):
        raise ValueError("expected printable ASCII with no spaces")
    return token


def _check_glob(glob: str) -> str:
    try:
        compile_glob(glob)
    except InputError as error:
        raise ValueError(error.reason) from None
    return glob


Secret = Annotated[SecretStr, BeforeValidator(_from_environment)]
Address = Annotated[Secret, AfterValidator(_check_address)]
Token = Annotated[Secret, AfterValidator(_check_token)]
Glob = Annotated[str, Field(min_length=1), AfterValidator(_check_glob)]
Globs = Annotated[
    tuple[Glob, ...],
    Field(min_length=1, max_length=limits.GLOBS_A_FEED),
    BeforeValidator(as_list),
]
