import contextlib

import pytest

from tests.integrations.recipes import SECRET, config_flags, snippet, webhook
from tests.support.processes import Server, free_port

UNTYPED = {"types =": "# types ="}  # for single events, as by default
RULES = """
public_url = "https://charts.example.com/"

[[rules]]
stream = ["ignored*", "*_created{*"]
ignore = true

[[rules]]
stream = "untyped*"
counter = true

[[rules]]
stream = "tuned*"
min_change = "5%"

[[rules]]
stream = "tuned*"
direction = "up"

[[rules]]
stream = "coin*"
model = "binary"

[[rules]]
stream = "millis*"
time_unit = "ms"

[[tokens]]
token = "${WRITER_TOKEN}"
scopes = ["write"]

[[tokens]]
token = "reader-token"
scopes = "read"
"""


@pytest.fixture(scope="session")
def ports():
    """Of the receivers that single tests start."""
    return {"alertmanager": free_port(), "recipe": free_port()}


@pytest.fixture(scope="session")
def configured(inbox, ports, tmp_path_factory):
    """A server with the manual's receivers and some more. Each takes the streams with its own prefix."""
    folder = tmp_path_factory.mktemp("configured")
    every_type = ["detected", "moved", "retracted", "final"]
    flags = config_flags(
        folder,
        RULES,
        snippet("Slack", "toml", UNTYPED) + 'stream = "db.*"',
        snippet("Alertmanager", "toml", {"9093": ports["alertmanager"], **UNTYPED}) + 'stream = "queue_*"',
        snippet("Webhook", "toml", {"9000": ports["recipe"], **UNTYPED}) + 'stream = "recipe.*"',
        webhook("dead", f"http://me:hush-password@127.0.0.1:{free_port()}/hush-path", stream="hook.*"),
        webhook("usual", f"{inbox.url}/usual", stream="hook.*"),
        webhook("every", f"{inbox.url}/every", stream="hook.*", types=every_type),
        webhook("finals", f"{inbox.url}/finals", stream="hook.*", types="final"),
        webhook("flaky", f"http://me:hush@{inbox.address}/hush-flaky", stream="flaky.*"),
        webhook("gone", f"{inbox.url}/gone", stream="flaky.*"),
    )
    env = {
        "LASTCHANGE_TOKEN": "both-token",
        "WRITER_TOKEN": "writer-token",
        "SLACK_URL": f"{inbox.url}/hush-slack",
        "WEBHOOK_SECRET": SECRET,
    }
    with contextlib.closing(Server(folder, *flags, env=env)) as server:
        yield server.start()
        public = server.output + server.http.get("/metrics").text + server.http.get("/openapi.json").text
        for secret in ("hush", "-token", SECRET[6:], inbox.address, "Traceback"):
            assert secret not in public
