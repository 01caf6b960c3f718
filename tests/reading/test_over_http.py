"""The routes read a body as `detect` reads a file."""

from tests.reading.test_file_forms import FORMS, SECONDS, VALUES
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
