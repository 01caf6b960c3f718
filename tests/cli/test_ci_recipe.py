"""The manual's recipe for benchmarks, run by a shell in a real repository."""

import os
import shlex
import subprocess

import numpy as np

from tests.integrations.recipes import snippet
from tests.support.processes import LASTCHANGE, environment
from tests.support.programs import program

RECIPE = snippet("Gate a build on benchmarks", "sh", page="command-line")


def test_a_slowdown_fails_the_build_until_it_is_mended(tmp_path):
    noise = np.random.default_rng(0)
    git = [program("git"), "-C", tmp_path, "-c", "user.name=ci", "-c", "user.email=ci@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    (tmp_path / "bench").write_text("#!/bin/sh\ncat timings\n")
    (tmp_path / "bench").chmod(0o755)
    commits = []

    def builds(count, render):
        """To save time, only the last of them runs `lastchange`."""
        for command in ["true"] * (count - 1) + [shlex.join(LASTCHANGE)]:
            subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", "work"], check=True)
            commits.append(subprocess.check_output([*git, "rev-parse", "--short", "@"], text=True).strip())
            timings = noise.normal(1, 0.01, 2) * [0.8, render]
            (tmp_path / "timings").write_text("parse,{:.3f}\nrender,{:.3f}\n".format(*timings))
            script = f'lastchange() {{ {command} "$@"; }}\n{RECIPE}'
            variables = environment(GITHUB_STEP_SUMMARY=os.fspath(tmp_path / "step"))
            ended = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=variables, capture_output=True)
        return ended.returncode

    assert builds(1, render=2.0) == 0
    assert builds(30, render=2.0) == 0
    assert builds(6, render=2.4) == 3
    summary = (tmp_path / "step").read_text()
    assert f"| commit {commits[31]} (the first after {commits[30]}) | yes |" in summary
    assert builds(6, render=2.0) == 0
