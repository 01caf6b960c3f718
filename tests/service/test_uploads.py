import asyncio
from types import SimpleNamespace

import pytest
from starlette.requests import Request

from service.contract import limits
from service.contract.problems import Problem
from service.web.requests import read_body


@pytest.mark.parametrize("pieces", [[], [b"12345"]])
def test_an_upload_that_stalls_is_408_even_before_its_first_byte(monkeypatch, pieces):
    monkeypatch.setattr(limits, "BODY_SECONDS", 0.01)
    runtime = SimpleNamespace(body_bytes=0)
    app = SimpleNamespace(state=SimpleNamespace(runtime=runtime))

    async def upload():
        messages = asyncio.Queue()
        for piece in pieces:
            messages.put_nowait({"type": "http.request", "body": piece, "more_body": True})
        request = Request({"type": "http", "app": app, "headers": [(b"content-length", b"10")]}, messages.get)
        async with asyncio.timeout(20), read_body(request):
            pass

    with pytest.raises(Problem) as refusal:
        asyncio.run(upload())
    assert (refusal.value.status, runtime.body_bytes) == (408, 0)
