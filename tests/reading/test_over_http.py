"""The routes read a body as `detect` reads a file."""

import pytest

from tests.reading.test_file_forms import FORMS, SECONDS, VALUES
from tests.reading.test_parquet_and_xlsx import PARQUET, WORKBOOK
from tests.support.streams import Stream, assert_problem


def test_every_form_is_stored_as_the_clean_one(server, name):
    for form, content in FORMS.items():
        stream = Stream(server, f"{name} {form}")
        stream.write(content)
        stored = stream.get("points", columns=True)
        assert (stored["times"], stored["values"]) == (SECONDS, VALUES), form


def test_a_query_parameter_settles_an_ambiguous_body(server, name):
    stream, body = Stream(server, name), "time,value\n01/02/2024,5\n"
    assert_problem(stream.post(body), 422, "'01/02/2024'", "?date_order=dmy", line=2)
    stream.write(body, date_order="dmy")
    assert stream.get()["last_time"] == 1706745600


@pytest.mark.parametrize("content", [WORKBOOK, PARQUET], ids=["xlsx", "parquet"])
def test_only_the_route_for_whole_files_takes_binary_ones(server, name, content):
    reply = server.http.post("/v1/partition?series=all", content=content).json()
    assert "cpu" in [one["name"] for one in reply["series"]]
    assert server.http.post(f"/v1/streams/{name}/points", content=content).status_code == 422


@pytest.mark.parametrize("content", ["time,value\n1,12 ms", "time,a,b\n1,2,3", "commit,time\nabc,1.5"])
def test_a_write_still_refuses_what_only_a_whole_file_may_hold(server, name, content):
    assert server.http.post("/v1/partition?series=all", content=content).status_code == 200
    assert server.http.post(f"/v1/streams/{name}/points", content=content).status_code == 422
