"""A Redis whose user may not do everything."""

import re

import pytest

from tests.support.processes import ROOT
from tests.support.streams import Stream, assert_problem, steps
from tests.support.waiting import until

MANUAL = (ROOT / "docs/operations.md").read_text()
RULES = re.search(r"ACL SETUSER lastchange on >PASSWORD (.*)", MANUAL)[1].split()


def allow(redis, *changes):
    """Give the user the manual's rules, and then these. Returns its URL."""
    redis.client.execute_command("ACL", "SETUSER", "lastchange", "reset", "on", ">hush", *RULES, *changes)
    return redis.url.replace("//", "//lastchange:hush@")


@pytest.fixture
def limited(redis, start_server):
    return start_server("--redis", allow(redis))


def test_the_manuals_user_can_do_all_that_is_needed(limited, name):
    with limited.subscribe(stream=name) as subscriber:
        Stream(limited, name).send(steps(0, 9))
        assert subscriber.next()["type"] == "detected"
    assert limited.http.delete(f"/v1/streams/{name}").status_code == 204
    assert "WARNING" not in limited.output


@pytest.mark.parametrize(("denied", "unchecked"), [("-info", "maxmemory-policy"), ("-config", "appendfsync")])
def test_it_says_what_it_could_not_check_and_serves(redis, start_server, name, denied, unchecked):
    server = start_server("--redis", allow(redis, denied))
    assert re.search(f"refuses {denied[1:].upper()}.* could not be checked: .*{unchecked}", server.output)
    assert "503" not in server.output.partition("lastchange is ready")[0]
    assert server.http.get("/readyz").status_code == 200
    assert Stream(server, name).write({"value": 1})["accepted"] == 1


def test_it_is_not_ready_while_it_cannot_write(redis, limited):
    for denied in ("-@scripting", "-evalsha", "-@write", "-hset", "-xadd", "-zadd", "resetkeys %R~*"):
        allow(redis, *denied.split())
        assert_problem(limited.http.get("/readyz"), 503, "ACL denies")
        assert_problem(Stream(limited, denied).post({"values": steps(0, 9)}), 503, "ACL denies")
        allow(redis)
        until(lambda: limited.http.get("/readyz").is_success)
    assert redis.client.keys("*probe*") == []


def test_denied_scripts_are_named_at_the_start(redis, start_server):
    server = start_server("--redis", allow(redis, "-@scripting"))
    assert "ACL denies the service a command or a key; requests get 503" in server.output
    assert [server.http.get(probe).status_code for probe in ("/healthz", "/readyz")] == [200, 503]
