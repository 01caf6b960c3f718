"""The page says a change as the command line and the receivers do."""

import json
from pathlib import Path

import numpy as np

from service.contract.names import compile_glob
from service.wording.changes import happening, span
from tests.cli.test_wording import EVENT

CASES = json.loads((Path(__file__).parents[1] / "cli" / "wording_cases.json").read_bytes())


def called(board, module, function, calls):
    script = """async ([module, name, calls]) => {
      const found = await import(`/dashboard/${module}.js`);
      return JSON.parse(calls).map((given) => found[name](...given));
    }"""
    return board.page.evaluate(script, [module, function, json.dumps(calls)])


def any_change(chance):
    scale, near = 10.0 ** chance.integers(-8, 17), 10.0 ** chance.integers(-7, 2)
    channels = chance.choice([None, None, None, 2])

    def amount(centre, width):
        drawn = chance.normal(centre, width, channels)
        return (scale * np.round(drawn, chance.choice([0, 1, 2, 12])) + 0.0).tolist()

    def side():
        return {"level": amount(2, near), "slope": amount(0, 1), "spread": np.abs(amount(0, 1)).tolist()}

    def one_of(*options):
        return options[chance.integers(len(options))]

    return EVENT | {
        "before": side(),
        "after": side(),
        "at_time": one_of(0, 3, 900, 90_000),
        "aspect": one_of("level", "level", "trend", "spread", "spike"),
        "cycle": one_of(None, None, None, "hourly", "daily", "weekdays", "weekly", "period"),
        "rarity": one_of(None, 0.5, 1.25, 9.96, 12.5, 999.7, chance.lognormal(1, 3)),
        "severity": one_of("major", "minor"),
        "ends": one_of(None, None, None, 0),
    }


def test_every_kind_of_change(board):
    chance = np.random.default_rng(0)
    changes = [EVENT | change for change, _ in CASES] + [any_change(chance) for _ in range(2000)]
    calls = [(change, dated) for change in changes for dated in (True, False)]
    said = called(board, "picture/wording", "happening", calls)
    assert [
        (words, happening(*call))
        for words, call in zip(said, calls, strict=True)
        if words != happening(*call)
    ] == []


def test_lengths_of_time(board):
    lengths = [0, 0.004, 0.5, 1, 1.5, 2.5, 119, 120, 150, 7199, 9000, 86_400, 172_800, 1e9]
    assert called(board, "picture/numbers", "span", [[each] for each in lengths]) == list(map(span, lengths))


def test_a_glob_reaches_the_same_names_as_in_the_service(board):
    chance = np.random.default_rng(0)
    globs, names = (
        ["".join(chance.choice(list("aa**?\\.[😀"), chance.integers(1, 6))) for _ in range(200)] for _ in "gn"
    )
    script = """async ([globs, names]) => {
      const { matcher } = await import("/dashboard/streams/globs.js");
      return globs.map((glob) => names.filter(matcher(glob)));
    }"""
    assert board.page.evaluate(script, [globs, names]) == [
        list(filter(compile_glob(glob), names)) for glob in globs
    ]
