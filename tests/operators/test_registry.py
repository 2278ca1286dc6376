"""Other packages' operators, found through real entry points."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

import psodsl
from psodsl.operators import Operator, operator, registry
from tests.support.probe import ENGINES, Probe

ODD = """
import statistics
from psodsl.operators import Operator, operator

@operator("mutate")
class PlainPython(Operator):
    def step(self, s):
        s.x[0, 0] = statistics.median(s.x[:, 0])

@operator("mutate")
class OffTheEnd(Operator):
    def step(self, s):
        s.x[s.n, 0] = 0

@operator("mutate")
class Unprepared(Operator):
    def prepare(self, s):
        raise KeyError("table")

@operator("refine")
class Greedy(Operator):
    def propose(self, s):
        return 5

@operator("refine")
class Silent(Operator):
    def propose(self, s):
        pass

@operator("scatter")
@operator("mutate")
@operator("replace")
class Halve(Operator):
    def step(self, s):
        for i in range(s.first, s.last):
            if s.chosen[i]:
                s.x[i, 0] /= 2

@operator("leader")
class Next(Operator):
    def step(self, s):
        for i in range(s.n):
            s.nbest[i, 0] = s.pbest[(i + 1) % s.n, 0]
"""


def describe(folder, name, entry_points):
    """What pip leaves beside an installed package."""
    info = folder / f"{name.replace('-', '_')}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    lines = [f"{key} = {module}" for key, module in entry_points.items()]
    (info / "entry_points.txt").write_text("\n".join(["[psodsl.operators]", *lines]))


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a module for one test."""
    monkeypatch.setattr(registry, "_REGISTERED", dict(registry.operators()))
    modules = []

    def install(module, code, name="some-plugin", entry_points=None):
        (tmp_path / f"{module}.py").write_text(code)
        describe(tmp_path, name, entry_points or {module: module})
        monkeypatch.syspath_prepend(tmp_path)
        registry._load_installed.cache_clear()
        modules.append(module)

    yield install
    registry._load_installed.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def example(install, root):
    folder = root / "examples" / "plugin"
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    code = (folder / "psodsl_compass.py").read_text()
    install("psodsl_compass", code, project["name"], project["entry-points"]["psodsl.operators"])


@pytest.mark.parametrize("engine", ENGINES)
def test_the_example_worked_by_hand(example, engine):
    """Steps of 2 from (3, 1) reach (1, 1) and fail there; steps of 1 then reach the origin."""
    probe = Probe("init: 5 - 2*j; velocity: 0; refine: compass", 1, 2, engine=engine)
    assert [probe.step().gbest.tolist() for _ in range(4)] == [[1, 1], [1, 1], [0, 1], [0, 0]]
    assert probe.evals == 1 + 4 * (1 + 4)


def test_the_example_is_listed_and_its_parameters_are_checked(example, cli):
    (row,) = (
        r for r in json.loads(cli("list", "operators", "--json").stdout) if r["name"] == "compass"
    )
    assert (row["slot"], row["kind"]) == ("refine", "operator")
    assert "compass(first_step=0.1, shrink=0.5)" in cli("list", "operators").stdout
    with pytest.raises(psodsl.SpecError, match="shrink"):
        psodsl.parse("refine: compass(shrink=2)")


def test_a_fresh_process_finds_the_example(example, command, tmp_path):
    arguments = ["run", "-e", "refine: compass", "--fn", "sphere", "--dim", "3", "--json"]
    env = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([*command, *arguments, "--evals", "2000"], env=env, capture_output=True)
    assert json.loads(done.stdout)["runs"][0]["nfev"] == 2000


@pytest.mark.parametrize("engine", ENGINES)
def test_operators_in_the_slots_that_no_built_in_one_uses(install, engine):
    install("odd_plugin", ODD)
    text = (
        "init: 8*i; update: asynchronous; scatter: halve when i == 1; leader: next; "
        "position: x + nbest; mutate: halve when i == 2; replace: i == 3 with halve"
    )
    probe = Probe(text, 3, 1, (0, 100), engine=engine).step()
    assert probe.x.ravel().tolist() == [8 / 2 + 16, (16 + 24) / 2, (24 + 8) / 2]
    assert probe.f.tolist() == [400, 400, 256]


def run(cli, text, engine):
    return cli("run", "-e", text, "--fn", "sphere", "--dim", 2, "--evals", 200, "--engine", engine)


def test_an_operator_that_numba_cannot_compile_says_so_and_runs_on_numpy(install, cli):
    install("odd_plugin", ODD)
    refused = run(cli, "mutate: plain_python", "native")
    assert refused.returncode == 2
    assert "'plain_python' cannot run natively" in refused.stderr
    assert "numpy" in refused.stderr
    assert run(cli, "mutate: plain_python", "numpy").returncode == 0


@pytest.mark.parametrize(
    ("text", "engine", "words"),
    [
        ("mutate: off_the_end", "numpy", ["'off_the_end'", "'step'", "IndexError", "line 13"]),
        ("mutate: off_the_end", "native", ["operator", "numpy engine"]),
        ("mutate: unprepared", "numpy", ["'unprepared'", "'prepare'", "KeyError: 'table'"]),
        ("refine: silent", "numpy", ["'silent'", "'propose'", "a count, not None"]),
        ("refine: greedy", "numpy", ["operator", "width"]),
        ("refine: greedy", "native", ["operator"]),
    ],
)
def test_an_operator_that_fails_gives_a_clear_error(install, cli, text, engine, words):
    install("odd_plugin", ODD)
    failed = run(cli, text, engine)
    assert failed.returncode == 2
    assert [word for word in words if word not in failed.stderr] == []


HEAD = "from psodsl.operators import Operator, operator\n"


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("def broken(:", "SyntaxError"),
        (HEAD + "@operator('inertia')\nclass A(Operator): pass", "'inertia' takes no operators"),
        (HEAD + "@operator('leader')\nclass A(Operator): k: str = ''", "A.k must be an int"),
        (HEAD + "@operator('leader')\ndef a(): pass", "subclass of Operator"),
        (HEAD + "@operator('topology')\nclass Ring(Operator): pass", "already defined"),
    ],
)
def test_a_broken_plugin_is_named_and_stops_only_what_needs_it(install, cli, code, cause):
    install("broken_plugin", code)
    failed = cli("list", "operators")
    assert failed.returncode == 2
    assert "'broken_plugin' of the package 'some-plugin'" in failed.stderr
    assert cause in failed.stderr
    assert cli("check", "psoa3").returncode == 0


@pytest.mark.parametrize(
    ("title", "name"), [("SmallWorld", "small_world"), ("CMAStep2", "cma_step2")]
)
def test_an_operator_is_named_after_its_class(install, title, name):
    operator("mutate")(type(title, (Operator,), {"__module__": __name__}))
    assert f"mutate.{name}" in registry.operators()
