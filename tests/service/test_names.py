import fnmatch
import random

import pytest

from service.contract.names import compile_glob


def test_globs_agree_with_fnmatch():
    chance = random.Random(0)
    for _ in range(3000):
        glob, name = ("".join(chance.choices(letters, k=chance.randrange(7))) for letters in ("ab.*?", "ab."))
        assert bool(compile_glob(glob)(name)) == fnmatch.fnmatchcase(name, glob), (glob, name)


@pytest.mark.parametrize(
    ("glob", "name", "other"),
    [('up{job="[a]"}', 'up{job="[a]"}', 'up{job="a"}'), (r"a\*\?\\", "a*?\\", "abc\\"), ("a*", "a/b", "ba")],
)
def test_what_is_literal(glob, name, other):
    assert compile_glob(glob)(name)
    assert not compile_glob(glob)(other)


def test_the_worst_glob_does_not_backtrack_for_ever():
    assert not compile_glob("*a" * 15 + "*b")("a" * 512)
