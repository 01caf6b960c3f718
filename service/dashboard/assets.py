"""The files that the dashboard and the plot file are made of."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path

STATIC = Path(__file__).with_name("static")


@cache
def plotly_script() -> bytes:
    return (files("plotly") / "package_data" / "plotly.min.js").read_bytes()


def plotly_placeholders() -> str:
    """Plotly adds inline style sheets, which our policy refuses, unless it finds their ids in the page."""
    digests = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', plotly_script())
    ids = ["plotly.js-style-global", *(digest.decode() for digest in digests)]
    return "".join(f'<template id="{name}" class="no-inline-styles"></template>' for name in ids)
