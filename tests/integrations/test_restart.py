import os
import signal

import pytest
from standardwebhooks import Webhook

from tests.integrations.changes import BLIP, RETURN, STEPS, identities, of_types, stream_on
from tests.integrations.recipes import SECRET, config_flags, webhook
from tests.support.waiting import until


@pytest.mark.slow
def test_a_webhook_loses_nothing_across_kill_9_of_the_service_and_redis(start_server, inbox, tmp_path):
    server = start_server(*config_flags(tmp_path, webhook("hook", f"{inbox.url}/killed")))
    inbox.replies["/killed"] += [(200, {}), (None, {})]
    stream = stream_on(server, "cpu")
    stream.send(STEPS[:90] + BLIP)
    until(lambda: len(inbox.requests["/killed"]) == 2)
    redis = server.embedded_pid
    server.process.kill()
    os.kill(redis, signal.SIGKILL)
    server.kill()

    server.start()
    stream.send(RETURN, start=90 + len(BLIP))
    expected = of_types(stream.events(), "detected", "retracted")
    assert expected[-1]["type"] == "retracted"
    assert identities(inbox.wait("/killed", len(expected))) == identities(expected)
    requests = inbox.requests["/killed"]
    assert all(Webhook(SECRET).verify(request.body, request.headers) for request in requests)
    interrupted, repeated = requests[1:3]
    assert (interrupted.headers["webhook-id"], interrupted.body) == (
        repeated.headers["webhook-id"],
        repeated.body,
    )
