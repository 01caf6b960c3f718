"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import json
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from service.wording.changes import describe
from tests.support.programs import program

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_readme_leads_to_a_first_alert(server):
    readme = (ROOT / "README.md").read_text()
    commands = re.findall(
        r"^    curl (.*)$", readme.replace("http://127.0.0.1:8000", server.url), re.MULTILINE
    )
    with server.subscribe(stream="db.cpu") as subscriber:
        for command in commands:
            curl = [program("curl"), "--silent", "--fail", "--noproxy", "*", *shlex.split(command)]
            reply = json.loads(subprocess.run(curl, capture_output=True, check=True).stdout)
        event = subscriber.next()
    assert (event["type"], event["index"]) == ("detected", 16)
    assert reply["events"][0]["seq"] == event["seq"]
    assert f"{describe(event).partition(' at ')[0]} at …" in readme


def test_the_library_page_prints_what_it_says():
    failed, tried = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False, encoding="utf-8")
    assert (failed, tried > 20) == (0, True)


@pytest.mark.parametrize("module", ["detector", "series", "bayesian", "spatial"])
def test_docstrings_print_what_they_say(module):
    failed, tried = doctest.testmod(importlib.import_module(f"streaming_core.{module}"))
    assert (failed, tried > 0) == (0, True)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_between_pages_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text())
    ]
    assert {(ROOT / link).name for page, link in links if page.name == "README.md"} >= {
        p.name for p in PAGES[1:]
    }
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {link}"
        assert not anchor or anchor in anchors(target), f"{page.name} links to {link}"
