import subprocess

import pytest

from service.contract.settings import DEFAULTS
from service.contract.starting import StartError
from service.server.config import Rules, load
from tests.integrations.recipes import SECRET, config_flags, snippet, webhook
from tests.support.processes import LASTCHANGE, environment
from tests.support.streams import Stream, assert_problem

EXAMPLE = snippet("An example", "toml", page="configuration")
HOOK = webhook("a", "https://hush.example.com/hush")
MANAGER = '[[receivers]]\nname = "a"\nkind = "alertmanager"\nurl = "http://hush"\n'
QUERY = "[[queries]]\nname = 'a'\nurl = 'http://me:hush@127.0.0.1'\nquery = 'up'\n"
RULE = '[[rules]]\nstream = "*"\n'
TOKEN = '[[tokens]]\nscopes = ["read"]\n'


def test_the_manuals_example_means_what_it_says(tmp_path, monkeypatch):
    for variable, value in {"WRITER_TOKEN": "w\n", "READER_TOKEN": "r", "SLACK_URL": "https://hush/"}.items():
        monkeypatch.setenv(variable, value)
    config = load(config_flags(tmp_path, "\ufeff" + EXAMPLE)[1])
    choose = Rules(config.rules).choose
    assert choose('jobs_created{job="a"}', DEFAULTS) is None
    orders, other = choose("shop.orders.eu", DEFAULTS), choose("db.cpu", DEFAULTS)
    assert (orders.timezone, orders.silence_after, orders.min_change) == ("Europe/Berlin", 600, None)
    assert (other.timezone, other.min_change) == (None, "5%")
    assert config.tokens == {"w": {"write"}, "r": {"read"}}
    assert config.receivers[0].url.get_secret_value() == "https://hush/"
    assert "hush" not in repr(config)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("rules = [", "it is not TOML"),
        ("port = 1", "port: this key is not known; the keys here are public_url, rules"),
        ("[[receiver]]", "receiver: this key is not known; did you mean receivers?"),
        ("[rules]", "rules: write each as a table, under a name in double brackets"),
        ("public_url = 'example.com'", "public_url: expected an address"),
        ("[[rules]]\nignore = true", "[[rules]] number 1, stream: this key is required"),
        ("[[rules]]\nstream = []", "stream: it cannot be empty"),
        ("[[rules]]\nstream = 5", "stream: expected text, or a list"),
        (f"[[rules]]\nstream = '{'*a' * 17}'", "stream: a glob has at most 16 stars"),
        (RULE + RULE + "model = 'gauss'", "number 2, model: expected one of auto"),
        (RULE + "sigma = 2", "sigma: the auto model does not use it"),
        (RULE + "lateness = 'soon'", "lateness: expected a duration"),
        (RULE + "ignore = true\nconfirm = 3", "confirm: a rule that ignores streams takes no settings"),
        (TOKEN + "token = '${NOT_SET}'", "token: the environment variable NOT_SET is empty or not set"),
        (TOKEN + "token = '$TOKEN'", "token: write an environment variable as ${NAME}"),
        (TOKEN + "token = '${TOKEN:-hush}'", "token: write an environment variable as ${NAME}"),
        (TOKEN + "token = ''", "token: expected printable ASCII"),
        (TOKEN + "token = 'hush hush'", "token: expected printable ASCII"),
        ((TOKEN + "token = 'hush'\n") * 2, "number 2, token: it is the same as an earlier one"),
        ("[[tokens]]\ntoken = 'hush'\nscopes = ['admin']", "scopes: Input should be 'read' or 'write'"),
        (HOOK.replace("'webhook'", "['pager']"), "kind: expected one of alertmanager, slack, webhook"),
        (HOOK.replace("https", "ftp"), "url: expected an address"),
        (HOOK.replace(".com", ".com:hush"), "url: expected an address"),
        (HOOK.replace(SECRET, "hush"), "secret: expected whsec_"),
        (HOOK.replace(SECRET, "hush!" * 10), "secret: expected whsec_"),
        (HOOK.replace("secret =", "#"), "secret: this key is required"),
        (HOOK.replace("'a'", "'{a}'"), "name: expected 1 to 64 letters"),
        (HOOK + "types = ['detect']", "types: expected some of detected"),
        (HOOK + HOOK, "number 2, name: an earlier receiver is called a too"),
        (QUERY + QUERY, "[[queries]] number 2, name: an earlier query is called a too"),
        (QUERY.replace("http", "file"), "url: expected an address"),
        (QUERY.replace("'up'", "''"), "query: it cannot be empty"),
        (QUERY + "every = 0", "every: expected at least 0.1s"),
        (QUERY + "history = 'long'", "history: expected a duration"),
        (QUERY + "token = 'hush'", "token: give a token, or a user and password in the url, but not both"),
        (MANAGER + "secret = 'hush'", "secret: this key is not known"),
        (MANAGER + "resolve_after = '20s'", "resolve_after: expected at least 1m"),
        (MANAGER + "labels = { change = 'x' }", "labels: the label change is set by lastchange"),
        (MANAGER + "labels = { my-team = 'x' }", "labels: a label's name has letters"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_quoted(tmp_path, text, expected):
    with pytest.raises(StartError) as refusal:
        load(config_flags(tmp_path, text)[1])
    assert expected in str(refusal.value)
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("variable", "value"), [("SSL_CERT_FILE", "absent"), ("HTTPS_PROXY", "ftp://a:hush@b")]
)
def test_an_environment_in_which_no_alert_could_be_sent_is_named(tmp_path, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(StartError, match=variable) as refusal:
        load(config_flags(tmp_path, HOOK)[1])
    assert "hush" not in str(refusal.value)


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(StartError, match=r"absent\.toml: No such file"):
        load(tmp_path / "absent.toml")
    (tmp_path / "wide.toml").write_text(RULE, "utf-16")
    with pytest.raises(StartError, match=r"wide\.toml: it is not UTF-8"):
        load(tmp_path / "wide.toml")


def test_a_mistake_stops_the_start_with_the_manuals_line(tmp_path):
    config_flags(tmp_path, EXAMPLE.replace("min_change", "min_chnage"))
    env = environment(LASTCHANGE_CONFIG="lastchange.toml")
    command = [*LASTCHANGE, "serve", "--port", "0"]
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (1, snippet("Mistakes", "text", page="configuration"))


def test_only_the_first_matching_rule_gives_a_new_stream_its_settings(configured, name):
    stream = Stream(configured, f"tuned.{name}")
    stream.send([1.0])
    settings = stream.get()["settings"]
    assert (settings["min_change"], settings["direction"]) == ("5%", "both")


def test_an_ignored_stream_is_refused_alone_and_left_out_among_others(configured, name):
    ignored = Stream(configured, f"ignored.{name}")
    assert_problem(ignored.post({"value": 1}), 403, "ignores")
    rows = [{"stream": stream, "value": 1} for stream in (ignored.name, name)]
    assert configured.http.post("/v1/points", json=rows).json()["accepted"] == 1
    assert configured.http.get(ignored.path).status_code == 404


@pytest.mark.parametrize(
    ("token", "reading", "writing"),
    [("both", 200, 200), ("reader", 200, 403), ("writer", 403, 200), ("other", 401, 401)],
)
def test_a_token_has_only_its_scopes(configured, name, token, reading, writing):
    http, headers = configured.http, {"Authorization": f"Bearer {token}-token"}
    assert http.get("/v1/streams", headers=headers).status_code == reading
    assert http.get("/metrics", headers=headers).status_code == reading
    assert http.post(f"/v1/streams/{name}/points", json={"value": 1}, headers=headers).status_code == writing
