"""`replay`, `mark`, `mute`, and `watch` for incidents."""

import json

import numpy as np
import pytest

from lastchange import Client
from tests.incidents.fleet import new_day, step, the_incident
from tests.support.streams import START, Stream, steps, without

PLAIN = "--model", "gaussian", "--sigma", 1


@pytest.fixture
def shop(file_of):
    """The database steps first and furthest, two services follow, and the disk goes its own way later."""
    starts = {"web": (103, 8), "db": (100, 30), "api\x1b[2J": (102, 8), "quiet": (0, 0), "disk": (400, 8)}
    columns = [
        np.add(steps(50, length=500, seed=at), size * (np.arange(500) >= at)) for at, size in starts.values()
    ]
    return file_of(",".join(["time", *starts]), START + 60 * np.arange(500), *columns)


def test_replay_shows_what_would_have_paged(cli, shop):
    heading, first, second, _, total, columns = (out := cli("replay", shop).out).splitlines()
    assert heading.split()[:3] == ["#", "began", "(UTC)"]
    assert first.startswith("1  2023-11-14 23:53:20")
    assert ("new normal  db rose" in first, "disk rose" in second) == (True, True)
    assert (total, "\x1b" in out) == ("2 incidents in 5 streams over 8 hours.", False)
    assert columns.startswith("Read values from web, db")


def test_replay_follows_a_config_file(cli, shop, tmp_path):
    (config := tmp_path / "c.toml").write_text(
        'incident_window = "6h"\n[[rules]]\nstream = "db"\nignore = true'
    )
    [incident] = json.loads(cli("replay", shop, "--json", "--config", config).out)["incidents"]
    assert (incident["streams"], incident["changes"][-1]["stream"]) == (3, "disk")


def test_replay_counts_points_where_there_are_no_times(cli, file_of):
    out = cli("replay", file_of("cpu", steps(0, 9, 18, length=50)), *PLAIN).out
    assert [line.split()[:2] for line in out.splitlines()[1:3]] == [["1", "50"], ["2", "100"]]
    assert "no value" in cli("replay", file_of("time,cpu", [1, 2], ["nan", "nan"]), status=1).err


def test_replay_makes_the_incidents_that_the_service_does(cli, server, file_of, name):
    times = (new_day() + 10 * np.arange(300)).tolist()
    columns = {f"{name}.{n}": steps(10, 10 + 5 * n, 40, seed=n) for n in (1, 2, 3)}
    file = file_of(",".join(["time", *columns]), times, *columns.values())
    replayed = json.loads(cli("replay", file, "--json", *PLAIN).out)["incidents"]
    for stream, values in columns.items():
        Stream(server, stream).put(model="gaussian", sigma=1).write({"values": values, "times": times})
    assert [one["streams"] for one in replayed] == [3, 3]
    for one in replayed:
        live = the_incident(server, f"{name}.*", alone=False, time=one["time"], streams=3)
        assert without(live["changes"], "seq", "backfill") == one["changes"]
        assert live["summary"] == one["summary"]


def test_mark_and_mute(cli, server, name):
    url = "--url", server.url
    out = cli("mark", "deploy\n41", "--stream", name, "--time", "2020-01-01T00:00:00Z", *url).out
    assert out.endswith(f": deploy\\n41, at 2020-01-01 00:00:00 UTC, on {name}\n")
    line = cli("mute", name, "--from", "2100-01-01", "--for", "2h", "--reason", "upgrade", *url).out
    assert line.endswith(f": {name} from 2100-01-01 00:00:00 until 2100-01-01 02:00:00 UTC: upgrade\n")
    assert line in cli("mute", *url).out
    cli("mute", "--lift", line.split()[1].rstrip(":"), *url)
    assert name not in cli("mute", *url).out
    assert "a length such as" in cli("mute", name, "--for", "ever", *url, status=1).err


def test_watch_and_the_client_follow_an_incident(spawn, server, name):
    watch = spawn("watch", name, "--types", "incident", "--url", server.url)
    assert b"Watching" in watch.stderr.readline()
    step(server, [name], new_day())
    opened = watch.stdout.readline().decode()
    with Client(server.url) as client:
        [incident] = client.incidents(name, state="open")
        assert opened == f"incident  #{incident['id']} opened: {incident['summary']}\n"
        client.acknowledge(incident["id"])
    assert b"acknowledged" in watch.stdout.readline()
