import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.streams import assert_problem


def test_the_docs_page_needs_no_other_host(server):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert address.startswith("/")
        assert server.http.get(address).status_code == 200


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_reply_off_its_schema(server, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"),
        *("--checks", checks, "--phases", "examples,fuzzing", "--max-examples", "15", "--seed", "1"),
        *("--exclude-path", "/v1/events"),  # it never ends
        *("--suppress-health-check", "all", "--request-timeout", "60"),
    ]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout[-6000:]


def test_every_route_refuses_an_unknown_parameter(server, stream):
    stream.send([1.0])
    paths = server.http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths if path.startswith("/v1/") for method in paths[path]]
    assert len(routes) >= 13
    for method, path in routes:
        with server.http.stream(
            method, f"{path.format(name=stream.name, id=1)}?surprise=1", json=[]
        ) as response:
            assert response.status_code == 422, (method, path)  # before reading, since a feed would never end
            response.read()
        assert_problem(response, 422, field="surprise")
    assert_problem(server.http.put(f"{stream.path}?model=counts"), 422, "settings go in the body")
    assert stream.get()["count"] == 1
