import contextlib
import subprocess
import sys

import httpx
from websockets.sync.client import connect

from service.client import Client
from tests.support.processes import ROOT, Process, Subscriber, free_port
from tests.support.programs import program
from tests.support.streams import steps


class Nginx(Process):
    """docker/nginx.conf, with loopback addresses in place of Docker's."""

    def __init__(self, folder, server):
        self.address = f"127.0.0.1:{free_port()}"
        site = (ROOT / "docker/nginx.conf").read_text().replace("listen 8000", f"listen {self.address}")
        site = site.replace("lastchange:8000", f"127.0.0.1:{server.port}")
        scratch = "".join(
            f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        main = "daemon off; master_process off; pid nginx.pid; events {}"
        super().__init__(folder, [program("nginx"), "-p", folder, "-e", "stderr", "-c", "nginx.conf"])
        (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {scratch}\n{site} }}")

    def is_ready(self):
        with contextlib.suppress(httpx.TransportError):
            return httpx.get(f"http://{self.address}/readyz").is_success

    def close(self):
        self.stop()


def test_the_compose_file_fits_the_schema():
    validator = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*validator, ROOT / "compose.yaml"], check=True)


def test_the_proxy_passes_odd_names_big_bodies_and_both_feeds(start_process, server, name):
    address = start_process(Nginx, server).address
    name += '/a//b{c="d"}'
    with (
        Client(address) as client,
        connect(f"ws://{address}/v1/subscribe", origin=f"http://{address}", max_queue=None) as websocket,
        httpx.stream("GET", f"http://{address}/v1/events", timeout=60) as feed,
    ):
        subscriber = Subscriber(websocket)
        assert client.send(name, steps(0, 9, length=50_000))["accepted"] == 100_000
        assert subscriber.next()["stream"] == name
        assert any("detected" in line for line in feed.iter_lines())
