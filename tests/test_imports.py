"""No module imports itself by way of others, not even within a function or under TYPE_CHECKING."""

import graphlib

import grimp
import pytest


def find_circle(*packages):
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return None


def test_imports_form_no_circle():
    assert find_circle("streaming_core", "service", "lastchange") is None


def test_the_core_imports_nothing_of_the_service():
    graph = grimp.build_graph("streaming_core", "service", cache_dir=None)
    assert not graph.chain_exists("streaming_core", "service", as_packages=True)


@pytest.mark.parametrize("place", ["if TYPE_CHECKING:", "def late():"])
def test_a_hidden_circle_is_found(tmp_path, monkeypatch, place):
    (package := tmp_path / "circular").mkdir()
    (package / "__init__.py").touch()
    (package / "hen.py").write_text("from . import egg")
    (package / "egg.py").write_text(f"{place}\n    from . import hen")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(find_circle("circular")) == {"circular.hen", "circular.egg"}
