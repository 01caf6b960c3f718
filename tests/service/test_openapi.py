import re
import subprocess
import sys
from pathlib import Path


def test_the_docs_page_needs_no_other_host(server):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert address.startswith("/")
        assert server.http.get(address).status_code == 200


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
