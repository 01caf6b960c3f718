"""`lastchange serve` as a process: starting, refusing to start, stopping and being killed."""

import contextlib
import csv
import os
import signal
import socket
import subprocess
import time
from datetime import UTC, datetime

import pytest
import trustme

from tests.support.processes import LASTCHANGE, ROOT, Server, environment, free_port, is_running
from tests.support.programs import program
from tests.support.streams import Stream, steps, times, without
from tests.support.waiting import until

RDS = ROOT.parent / "shared/data/cloudwatch/rds_cpu_utilization_e47b3b.csv"
needs_rds = pytest.mark.skipif(not RDS.exists(), reason=f"{RDS} is absent")


def lastchange(folder, *arguments):
    command = [*LASTCHANGE, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True, timeout=120)


def assert_refuses(folder, *flags, saying):
    result = lastchange(folder, "serve", "--port", 0, *flags)
    assert result.returncode != 0
    [line] = result.stderr.splitlines()
    assert saying in line
    return line


@needs_rds
def test_the_steps_of_a_real_metric_reach_a_subscriber(server, name, tmp_path):
    with server.subscribe(stream=name) as subscriber:
        assert lastchange(tmp_path, "send", RDS, "--stream", name, "--url", server.url).returncode == 0
        events = subscriber.take(Stream(server, name).get()["last_seq"])
    detected = [event["index"] for event in events if event["type"] == "detected"]
    assert len(detected) <= 10
    assert all(any(abs(index - step) <= 5 for index in detected) for step in (946, 2585, 3593))


def series():
    """The real metric where it is to hand."""
    if not RDS.exists():
        return steps(0, 6, 0, 6, length=1000), times(4000)
    rows = list(csv.DictReader(RDS.read_text().splitlines()))
    moments = [datetime.fromisoformat(row["timestamp"]).replace(tzinfo=UTC).timestamp() for row in rows]
    return [float(row["value"]) for row in rows], moments


@pytest.mark.slow
def test_kill_9_halfway_loses_nothing_and_ctrl_c_stops_everything(start_server):
    server, (values, moments) = start_server(), series()
    stream, half = Stream(server, "rds"), len(values) // 2
    assert f"curl -d '{{\"value\": 1.5}}' {server.url}/v1/" in until(lambda: server.output)
    assert_refuses(server.folder, saying="another lastchange is using")

    with server.subscribe() as subscriber:
        stream.write({"values": values[: half - 10], "times": moments[: half - 10]})
        for index in range(half - 10, half):
            stream.write({"value": values[index], "time": moments[index]})
        received = subscriber.take(1)
        os.kill(server.embedded_pid, signal.SIGKILL)
        server.kill()
    server.start()
    stream.write({"values": values[half:], "times": moments[half:]})
    events = stream.assert_equals_detector({}, values, moments)
    with server.subscribe(cursor=subscriber.cursor) as subscriber:
        received += subscriber.take(len(events) - 1)
    assert without(received, "cursor") == without(events, "cursor")

    embedded = server.embedded_pid
    with server.http.stream("GET", "/v1/events"):
        assert server.stop(signal.SIGINT) == 0
    assert not is_running(embedded)
    assert "Traceback" not in server.output


@pytest.mark.slow
def test_a_start_waits_for_a_port_that_is_about_to_be_freed(redis, tmp_path):
    with (
        contextlib.closing(Server(tmp_path, "--redis", redis.url)) as server,
        socket.create_server(("127.0.0.1", server.port)) as lingering,
    ):
        server.spawn()
        time.sleep(3)
        lingering.close()
        assert server.wait_until_ready().http.get("/readyz").is_success


def test_what_cannot_start_says_why_in_one_line(server, tmp_path):
    assert_refuses(tmp_path, "--host", "0.0.0.0", saying="LASTCHANGE_TOKEN")
    assert_refuses(tmp_path, "--port", server.port, saying="already in use")
    assert_refuses(tmp_path, "--cluster", saying="--redis")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_an_outside_redis_with_a_password_and_tls(start_redis, start_server, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "redis.pem")
    start_redis(
        *("--tls-port", port, "--tls-auth-clients", "no"),
        *("--tls-cert-file", tmp_path / "redis.pem", "--tls-key-file", tmp_path / "redis.pem"),
        *("--appendonly", "no", "--maxmemory-policy", "allkeys-lru"),
        binary=program("redis-server"),  # the embedded one has no TLS
        password="hunter2",
    )
    url, trust = f"rediss://:hunter2@127.0.0.1:{port}", f"?ssl_ca_certs={tmp_path / 'ca.pem'}"
    assert_refuses(tmp_path, "--redis", url, saying="certificate")
    assert "hunter" not in assert_refuses(
        tmp_path, "--redis", url.replace("r2", "r3") + trust, saying="password"
    )
    server = start_server(env={"LASTCHANGE_REDIS": url + trust})
    assert Stream(server, "secure").write({"value": 1})["count"] == 1
    assert "appendonly no" in server.output and "allkeys-lru" in server.output
    assert "hunter2" not in server.output
