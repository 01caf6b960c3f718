"""Each way to install works in a clean venv and from another folder. They install what is committed."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys

import httpx
import pandas as pd
import pytest

from service.client import Client
from service.server import shop
from tests.support.processes import ROOT, Process, free_port
from tests.support.programs import program
from tests.support.waiting import until

# Without PYTHONPATH, so that nothing can come from the checkout.
CLEAN = {name: value for name, value in os.environ.items() if not name.startswith(("LASTCHANGE_", "PYTHON"))}
STEP = "0\n1\n" * 30 + "20\n21\n" * 30


class Installed(Process):
    def __init__(self, folder, command, env):
        self.url = f"http://127.0.0.1:{env['LASTCHANGE_PORT']}"
        self.http = httpx.Client(base_url=self.url, headers={"Authorization": "Bearer secret"}, timeout=60)
        super().__init__(folder, command, env)

    def is_ready(self):
        with contextlib.suppress(httpx.TransportError):
            return self.http.get("/readyz").is_success

    def close(self):
        self.http.close()
        self.stop()


def run(*command, env=CLEAN, **how):
    return subprocess.run(command, env=env, check=True, text=True, stdout=subprocess.PIPE, **how).stdout


def assert_serves(folder, command, env, then):
    env = {**env, "LASTCHANGE_PORT": str(free_port()), "LASTCHANGE_TOKEN": "secret"}
    with contextlib.closing(Installed(folder, command, env)) as server:
        server.start()
        # As history, or this step would open an incident beside the demo's.
        events = server.http.post("/v1/streams/a/points?backfill=true", content=STEP).json()["events"]
        assert (events[0]["type"], events[0]["index"]) == ("detected", 60)
        for page in ("/", "/docs"):
            html = server.http.get(page).raise_for_status().text
            for asset in re.findall(r'(?:src|href)="([^"#]+\.(?:js|css))', html):
                server.http.get(asset).raise_for_status()
        then(env)


@pytest.fixture
def clone(tmp_path):
    run(program("git"), "clone", "--quiet", ROOT, tmp_path / "clone")
    return tmp_path / "clone"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_from_another_folder(source, clone, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, lastchange = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/lastchange"
    if source == "wheel":
        run(pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, clone)
    run(
        pip,
        "install",
        "--quiet",
        f"{next(tmp_path.glob('*.whl'))}[files]" if source == "wheel" else f"git+{clone.as_uri()}",
    )
    shutil.rmtree(clone)
    (tmp_path / "elsewhere").mkdir()
    for folder in (tmp_path, tmp_path / "elsewhere"):
        (folder / "service.py").write_text("raise SystemExit('the wrong service')")

    def use_the_commands(env):
        url = f"127.0.0.1:{env['LASTCHANGE_PORT']}"
        assert "Stored 120" in run(
            lastchange, "send", "-", "--stream=b", "--url", url, input=STEP, env=env, cwd=tmp_path
        )
        found = run(lastchange, "detect", "-", "--json", input=STEP, cwd=tmp_path)
        assert json.loads(found)["change_points"] == [60]
        library = "from lastchange import *; print(partition([0] * 30 + [9] * 30).change_points)"
        assert run(tmp_path / "venv/bin/python", "-c", library, cwd=tmp_path) == "[30]\n"
        pd.DataFrame({"cpu": map(int, STEP.split())}).to_parquet(tmp_path / "cpu.parquet")
        ended = subprocess.run(
            [lastchange, "detect", "cpu.parquet"], cwd=tmp_path, env=CLEAN, capture_output=True
        )
        assert b"1 change" in ended.stdout if source == "wheel" else b"lastchange[files]" in ended.stderr

    assert_serves(tmp_path / "elsewhere", [lastchange, "serve", "--workers=2"], CLEAN, use_the_commands)


def test_make_demo_works_in_a_fresh_clone(clone):
    def has_history_and_an_incident(env):
        with Client(f"127.0.0.1:{env['LASTCHANGE_PORT']}", "secret") as client:
            (incident,) = until(lambda: list(client.incidents()))
            assert [marker["text"] for marker in incident["markers"]] == ["deploy 41"]
            assert all(client.stream(gauge.name)["count"] > 5000 for gauge in shop.GAUGES)

    make = [program("make"), "demo", f"PYTHON={sys.executable}"]
    assert_serves(clone, make, CLEAN, has_history_and_an_incident)


def test_the_images_steps_work_in_a_clean_venv(clone, tmp_path):
    """Follows the Dockerfile with its folders moved under a temporary one, as this user and on loopback."""
    text = (clone / "docker/Dockerfile").read_text().replace("\\\n", "").replace("0.0.0.0", "127.0.0.1")
    text = re.sub(r"(?<=[ =])/(?=src|opt|var)", f"{tmp_path}/", text)
    steps = [line.split(" ", 1) for line in text.splitlines() if line[:1].isupper()]
    last = dict(steps)
    let_in = {line[1:] for line in (clone / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    env, folder = {**CLEAN, "PATH": f"{os.path.dirname(sys._base_executable)}:{CLEAN['PATH']}"}, None
    for instruction, rest in steps:
        if instruction == "WORKDIR":
            folder = tmp_path / rest
            folder.mkdir(parents=True, exist_ok=True)
        elif instruction == "ENV":
            name, value = rest.split("=")
            env[name] = value.replace("$PATH", env["PATH"])
        elif instruction == "COPY" and not rest.startswith("--from"):
            *sources, target = rest.split()
            assert set(sources) <= let_in
            run("cp", "-r", *sources, folder / target, cwd=clone)
        elif instruction == "RUN" and not rest.startswith("useradd"):
            run("sh", "-c", rest.replace("-o lastchange", ""), env=env, cwd=folder)
    shutil.rmtree(tmp_path / "src")
    assert last["USER"] not in ("0", "root")
    assert list((tmp_path / "var/cache").rglob("*.nbi"))

    def health(env):
        check = ["sh", "-c", last["HEALTHCHECK"].split("CMD ", 1)[1]]
        return subprocess.run(check, env=env, capture_output=True).returncode

    def is_healthy(env):
        assert health(env) == 0

    assert health({**env, "LASTCHANGE_PORT": str(free_port())}) == 1
    assert_serves(folder, json.loads(last["ENTRYPOINT"]) + json.loads(last["CMD"]), env, is_healthy)
