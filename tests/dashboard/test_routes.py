import pytest


def test_the_policy_allows_nothing_inline_and_no_other_host(server):
    directives = server.http.get("/").headers["Content-Security-Policy"].split("; ")
    policy = dict(directive.split(" ", 1) for directive in directives)
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert set(policy.values()) == {"'none'", "'self'"}


def test_the_chart_library_is_packed_and_fetched_once(server):
    first = server.http.get("/dashboard/plotly.min.js")
    assert b"plotly.js v" in first.content[:100]
    assert first.num_bytes_downloaded < len(first.content) / 2
    again = server.http.get("/dashboard/plotly.min.js", headers={"If-None-Match": first.headers["ETag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["..%2Froutes.py", "%2Fetc%2Fpasswd", "plot.html", "picture", "%00.js", ""])
def test_nothing_else_is_served(server, name):
    assert server.http.get(f"/dashboard/{name}").status_code == 404
