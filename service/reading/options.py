"""What a user may say about a file. Each option is both a flag and a query parameter."""

import codecs
from typing import ClassVar, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, field_validator

TimeUnit = Literal["s", "ms", "us", "ns"]

ALL_ROWS = "all"
NO_DELIMITER = "\x1f"  # the unit separator, which text does not hold: every line is one cell
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": NO_DELIMITER}

# Python also has codecs that are not character sets (punycode, unicode_escape); some take quadratic time.
_CHARSETS = (
    "utf-8",
    "utf-16",
    "utf-32",
    "ascii",
    "cp",
    "iso8859",
    "mac",
    "koi8",
    "gb",
    "big5",
    "euc",
    "shift",
)


class Options(BaseModel):
    """Each is worked out from the data unless it is given."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    # Whether to read what the write routes refuse, such as "12 ms" or numbers for names. See `FileOptions`.
    lenient: ClassVar[bool] = False

    time_column: str | None = Field(
        default=None, description="The column that holds the times: its name, its number from 1, or 'none'."
    )
    value_column: tuple[str, ...] = Field(
        default=(),
        max_length=256,
        description="The column that holds the values: its name or its number from 1. "
        "Repeat it for several channels.",
    )
    where: tuple[str, ...] = Field(
        default=(),
        max_length=16,
        description="In a table of several series, the rows to read: COLUMN=TEXT, repeated for several "
        "columns; or 'all' to take them as one series.",
    )
    time_unit: TimeUnit | None = Field(
        default=None, description="The unit of times that are numbers. By default their size tells."
    )
    date_order: Literal["dmy", "mdy", "ymd", "serial"] | None = Field(
        default=None,
        description="How to read a date such as 01/02/03; 'serial' for a spreadsheet's day numbers.",
    )
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark. The other mark then separates thousands."
    )
    delimiter: str | None = Field(
        default=None,
        description="What separates columns: comma, semicolon, tab, pipe, space, none, or one character.",
    )
    encoding: str | None = Field(default=None, description="The character set, such as cp1251 or shift_jis.")
    skip_lines: int | None = Field(
        default=None, ge=0, le=1_000_000, description="How many lines to ignore at the top of a table."
    )

    @field_validator("where")
    @classmethod
    def _conditions(cls, given: tuple[str, ...]) -> tuple[str, ...]:
        for condition in given:
            if "=" not in condition and condition != ALL_ROWS:
                raise ValueError(f"expected COLUMN=TEXT or {ALL_ROWS}, got {condition[:60]!r}")
        return given

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        if given is None:
            return None
        character = "\t" if given == r"\t" else DELIMITERS.get(given, given)
        if len(character) != 1 or character in '"\r\n\0':
            raise ValueError(f"expected {', '.join(DELIMITERS)} or one character, got {given!r}")
        return character

    @field_validator("encoding")
    @classmethod
    def _known_charset(cls, given: str | None) -> str | None:
        if given is None:
            return None
        try:
            name = codecs.lookup(given).name
        except (LookupError, ValueError):
            name = ""
        if not name.startswith(_CHARSETS):
            raise ValueError(f"expected a character set such as utf-8 or cp1252, got {given!r}")
        return name

    def for_one_series(self) -> "Options":
        return Options(**self.model_dump(include=set(Options.model_fields)))


class FileOptions(Options):
    """For reading every series of a file."""

    lenient: ClassVar[bool] = True

    group_by: tuple[str, ...] = Field(
        default=(),
        max_length=16,
        description="The column that tells series apart, such as the host; repeat it for several.",
    )
    sheet: str | None = Field(default=None, description="The sheet of a workbook; by default the first.")


class Limits(NamedTuple):
    max_bytes: int | None = None  # before and after decompression
    max_points: int | None = None
    max_depth: int = 32
    max_series: int | None = None


DEFAULT_OPTIONS = Options()
DEFAULT_LIMITS = Limits()
