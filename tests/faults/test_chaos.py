import os
import signal
import subprocess

from tests.support.load import Load
from tests.support.processes import ROOT, crash, is_running
from tests.support.programs import program
from tests.support.streams import Stream, steps
from tests.support.waiting import until


def test_repeated_kills_of_replicas_and_of_redis_lose_and_repeat_nothing(start_redis, start_server):
    redis = start_redis()
    first, second = (start_server("--redis", redis.url) for _ in range(2))
    with Load([first, second]) as load:
        for victims in ([first], [redis], [second], [redis], [first, redis], [redis, first, second], [redis]):
            load.wait_for_progress()
            crash(*victims)
        load.wait_for_progress()
        load.assert_nothing_lost_or_repeated()
    assert "Traceback" not in first.output + second.output


def test_kills_of_the_embedded_server_and_of_the_workers_parent(start_server):
    server = start_server("--workers", "2")
    with Load([server]) as load:
        load.wait_for_progress()
        os.kill(server.embedded_pid, signal.SIGKILL)
        load.wait_for_progress()
        embedded = server.embedded_pid
        server.kill()
        server.start()
        assert not is_running(embedded)
        load.wait_for_progress()
        load.assert_nothing_lost_or_repeated()


def test_a_data_folder_too_deep_for_a_socket(start_server, tmp_path):
    server = start_server("--data-dir", tmp_path / ("deep folder " * 15))
    Stream(server, "kept").write({"value": 1})
    assert server.stop() == 0
    assert Stream(server.start(), "kept").values() == [1]


def test_a_snapshot_is_restored_as_the_manual_says(start_server):
    server = start_server()
    Stream(server, "saved").send(steps(0, 9))
    section = (ROOT / "docs/operations.md").read_text().partition("## Backup")[2].partition("\n## ")[0]
    *commands, serve = [line.strip() for line in section.splitlines() if line.startswith("    ")]
    program("redis-cli")
    subprocess.run(" && ".join(commands), shell=True, cwd=server.folder, check=True, timeout=60)
    restored = start_server("--data-dir", server.folder / serve.split()[-1])
    assert Stream(restored, "saved").events() == Stream(server, "saved").events() != []


def test_a_long_batch_is_not_starved_by_another_replicas_quick_writes(start_redis, start_server):
    redis = start_redis()
    quick, slow = (start_server("--redis", redis.url) for _ in range(2))
    with Load([quick], streams=1) as load:
        load.wait_for_progress()
        assert (
            Stream(slow, load.names[0]).write(
                {"values": [round(value, 2) for value in steps(0, length=900_000)]}
            )["accepted"]
            == 900_000
        )
        load.wait_for_progress()
        load.finish()
        until(
            lambda: Stream(quick, load.names[0]).get()["count"] == 900_000 + len(load.acknowledged["load.0"])
        )
    assert slow.metric("lastchange_conflicts_total") > 0
