"""The feed of server-sent events, under a browser's own EventSource."""

from tests.support.streams import GAUSSIAN, Stream, assert_problem, steps
from tests.support.waiting import until

LISTEN = """
window.messages = [];
window.openings = 0;
const source = new EventSource("/v1/events?types=detected");
source.onopen = () => openings++;
source.onmessage = ({ data }) => messages.push(JSON.parse(data));
"""


def test_it_resumes_although_it_reconnects_while_redis_is_away(browser, start_redis, start_server):
    redis = start_redis()
    server, other = (start_server("--redis", redis.url) for _ in range(2))
    stream = Stream(other, "watched").put(**GAUSSIAN)
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{server.url}/healthz")
        page.evaluate(f"() => {{{LISTEN}}}")
        until(lambda: page.evaluate("messages.length"))
        server.stop()
        stream.send(steps(0, 9))
        redis.kill()
        server.start()
        until(lambda: page.evaluate("openings") >= 3)
        assert_problem(server.http.get("/v1/events"), 503, "Redis")  # for a program that can try again
        redis.start()
        (event,) = until(lambda: page.evaluate("messages.filter(({ type }) => type !== 'subscribed')"))
    assert (event["type"], event["index"]) == ("detected", 100)
