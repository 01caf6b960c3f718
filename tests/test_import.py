"""`import lastchange`, in a program that has its own `service`."""

import subprocess
import sys

import lastchange
import streaming_core
from tests.support.processes import environment


def test_it_gives_the_library_and_the_client():
    names = {}
    exec("from lastchange import *", names)
    assert all(names[name] is getattr(streaming_core, name) for name in streaming_core.__all__)
    assert names["Client"] is lastchange.client.Client


def test_the_released_path_is_the_same_client():
    from service.client import Client, Refused

    assert (Client, Refused) == (lastchange.Client, lastchange.Refused)


def test_it_works_beside_a_users_service(tmp_path):
    (tmp_path / "service.py").write_text("MINE = True")
    (tmp_path / "main.py").write_text(
        "import service, lastchange\n"
        "from lastchange import *\n"
        "Client().close()\n"
        "print(service.MINE, partition([0, 0, 9, 9], model='gaussian', sigma=1.0).change_points)"
    )
    out = subprocess.check_output([sys.executable, "main.py"], cwd=tmp_path, env=environment(), text=True)
    assert out == "True [2]\n"


def test_the_command_works_from_a_folder_with_a_users_service(tmp_path):
    (tmp_path / "service.py").write_text("raise SystemExit('this is the wrong one')")
    command = [sys.executable, "-m", "lastchange", "--version"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment()).startswith(b"lastchange ")
