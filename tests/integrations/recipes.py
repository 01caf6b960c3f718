"""The manual's own snippets, so that what it says is what is tested."""

import base64
import re

from tests.support.processes import ROOT

SECRET = "whsec_" + base64.b64encode(b"a secret that only tests know").decode()


def snippet(heading, language, replaced=None, page="receivers"):
    """The first block of that language under a heading. `replaced` maps its text to ours."""
    section = (ROOT / "docs" / f"{page}.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    text = re.search(rf"```{language}\n(.*?)```", section, re.DOTALL)[1]
    for old, new in (replaced or {}).items():
        assert old in text
        text = text.replace(old, str(new))
    return text


def webhook(name, url, **keys):
    """A receiver's table. Python's text and lists are TOML too."""
    keys = {"name": name, "kind": "webhook", "url": url, "secret": SECRET, **keys}
    return "[[receivers]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


def config_flags(folder, *parts):
    (folder / "lastchange.toml").write_text("\n".join(parts))
    return "--config", folder / "lastchange.toml"
