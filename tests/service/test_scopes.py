"""Each route declares its scope."""

import asyncio

import httpx
import pytest
from fastapi import Depends, FastAPI

from service.contract.problems import Problem
from service.web.replies import handle_error
from service.web.scopes import GRANTED, authorize, needs
from tests.integrations.recipes import config_flags
from tests.support.processes import Server
from tests.support.streams import GAUSSIAN, assert_problem, steps

TOKENS = "".join(f'[[tokens]]\ntoken = "{scope}"\nscopes = ["{scope}"]\n' for scope in ("read", "write"))


def bearing(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def scoped(redis, tmp_path_factory):
    """It has the streams of `server`, and a token for each scope, named after it."""
    folder = tmp_path_factory.mktemp("scoped")
    server = Server(folder, "--redis", redis.url, *config_flags(folder, TOKENS))
    yield server.start()
    server.close()


def test_a_route_that_declares_no_scope_is_denied_to_a_token_with_all():
    app = FastAPI(dependencies=[Depends(authorize)], exception_handlers={Problem: handle_error})
    app.get("/v1/forgotten")(lambda: "secret")
    app.get("/v1/declared")(needs("read")(lambda: "shown"))

    async def admitted(scope, receive, send):
        await app(scope | {GRANTED: {"read", "write"}}, receive, send)

    async def get(path):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(admitted)) as client:
            return await client.get(f"http://localhost{path}")

    assert asyncio.run(get("/v1/declared")).json() == "shown"
    assert_problem(asyncio.run(get("/v1/forgotten")), 403, "declares no scope")


def test_every_route_takes_exactly_one_scope(scoped):
    paths = scoped.http.get("/openapi.json").json()["paths"]
    taken = {}
    for path in paths.keys() - {"/healthz", "/readyz"}:
        for method in paths[path]:
            # The unknown parameter stops a request that is let in before it does anything.
            replies = {
                token: scoped.http.request(method, f"{path}?surprise=1", headers=bearing(token))
                for token in ("read", "write")
            }
            taken[method, path] = [token for token, reply in replies.items() if reply.status_code != 403]
    for path in ("/v1/partition", "/v1/streams/{name}/preview"):  # they store nothing
        assert taken.pop(("post", path)) == ["read"]
    assert len(taken) >= 13
    assert taken == {(method, path): ["read" if method == "get" else "write"] for method, path in taken}


@pytest.mark.parametrize(
    ("method", "settings"), [("PUT", {}), ("PATCH", {}), ("PATCH", {"model": "meanvar"})]
)
def test_a_write_only_token_that_changes_settings_is_shown_them_and_no_data(scoped, stream, method, settings):
    stream.send(steps(0, 9))
    reply = scoped.http.request(method, stream.path, json=settings, headers=bearing("write"))
    assert reply.json() == {"name": stream.name, "settings": stream.get()["settings"]}
    assert stream.http.request(method, stream.path, json=settings).json()["count"] == 200


def test_a_write_only_token_gets_a_receipt_for_its_own_points_but_cannot_probe(scoped, stream):
    stream.put(**GAUSSIAN).send(steps(0))

    def post(body, **query):
        return scoped.http.post(
            f"{stream.path}/points", json=body, params=query, headers=bearing("write")
        ).json()

    receipt = post({"values": steps(9, length=20)})
    assert (receipt["count"], receipt["events"]) == (120, stream.events())
    assert receipt["events"]
    late = {"value": 1, "time": 5}
    for reply in (post([]), post({"value": None}), post(late), post(late, rebuild=True)):
        assert (reply["count"], reply["events"], reply.get("rebuilt")) == (0, [], None)
    assert stream.get()["count"] == 121
