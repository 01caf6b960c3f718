"""`send` reads a file as the service would, though the stream is new and the token may only write."""

import pytest

from service.cli.app import run
from tests.support.streams import Stream


@pytest.fixture(params=["both-token", "writer-token"])
def send(request, configured, tmp_path, monkeypatch):
    monkeypatch.setenv("LASTCHANGE_TOKEN", request.param)

    def call(stream, text, *flags):
        (path := tmp_path / "points.csv").write_text(text)
        return run(["send", str(path), "--stream", stream.name, "--url", configured.url, *flags])

    return call


def test_a_rules_time_unit_applies(send, configured, name):
    stream = Stream(configured, f"millis.{name}")
    assert send(stream, "time,value\n1000,1\n2000,3") == send(stream, "time,value\n3000,5") == 0
    assert stream.get("points", columns=True)["times"] == [1, 2, 3]


def test_a_rules_model_applies_and_a_bad_file_creates_nothing(send, configured, name):
    stream = Stream(configured, f"coin.{name}")
    assert send(stream, "time,value,trials\n1,3,10\n2,11,10") == 1
    assert configured.http.get(stream.path).status_code == 404
    assert send(stream, "time,value,trials\n1,3,10\n2,4,10") == 0
    assert stream.values() == [3, 4]


def test_a_flag_changes_only_its_own_setting(send, configured, name):
    stream = Stream(configured, f"tuned.{name}")
    assert send(stream, "1", "--confirm", "7") == send(stream, "2", "--direction", "down") == 0
    assert stream.get()["settings"].items() >= {"min_change": "5%", "confirm": 7, "direction": "down"}.items()


def test_an_ignored_stream_is_not_created(send, configured, name, capsys):
    assert send(Stream(configured, f"ignored.{name}"), "1", "--confirm", "7") == 1
    assert "ignores" in capsys.readouterr().err
