"""What holds for each registered operator, with no list to add it to."""

import ast
import re

import numpy as np
import pytest

import psodsl
from psodsl.language import prelude
from psodsl.operators.registry import operators
from tests.support.probe import ENGINES, Probe

BUILT_IN = {key: o for key, o in operators().items() if o.model.__module__.startswith("psodsl.")}
CLAUSES = {
    "axes": "axes: {}; velocity: w*v + from_axes(spread*rand()*to_axes(nbest - x))",
    "replace": "replace: age > 2 with {}",
}
SHAPES = [(1, 1), (1, 4), (2, 2), (2, 5), (3, 1), (3, 3), (3, 7), (6, 6), (9, 2)]


@pytest.mark.parametrize("key", BUILT_IN)
def test_an_operator_works_with_any_shape_of_swarm_on_both_engines(key):
    slot, name = key.split(".")
    text = CLAUSES.get(slot, f"{slot}: {{}}").format(name)
    for n, dim in SHAPES:
        bowl = psodsl.function("sum((x - 3.3)^2)", dim)
        runs = [Probe(text, n, dim, (2, 3 + np.arange(dim)), bowl, e) for e in ENGINES]
        if slot != "axes":  # axes of equal length may be turned in any way
            for name in ("x", "evals", "best_f"):
                np.testing.assert_allclose(*(getattr(run.step(), name) for run in runs), 1e-9)
        for run in runs:
            start = run.best_f
            run.step(80)  # long enough for a leader to be challenged
            assert ((run.x >= 2) & (run.x <= 3 + np.arange(dim))).all()
            assert run.best_f == pytest.approx(bowl(run.best_x))
            assert run.best_f <= start
            if slot == "topology":
                assert all(len(set(row)) == len(row) for row in run.informants())
                assert run.links.max() < n


@pytest.mark.parametrize("key", BUILT_IN)
def test_an_operator_is_described(key):
    assert BUILT_IN[key].about
    assert all(parameter.about for parameter in BUILT_IN[key].parameters.values())


def spec_texts(path):
    """The strings in a file of tests, without its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    prose = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    texts = (node for node in nodes if isinstance(node, ast.Constant) and id(node) not in prose)
    return "\n".join(text.value for text in texts if isinstance(text.value, str))


@pytest.mark.parametrize("key", BUILT_IN)
def test_an_operator_has_a_test_of_its_own(key, root):
    module = BUILT_IN[key].model.__module__.rpartition(".")[2]
    tests = root / "tests" / "operators" / f"test_{module}.py"
    assert re.search(rf"\b{BUILT_IN[key].name}\b", spec_texts(tests)), f"add one to {tests}"


@pytest.mark.parametrize("topic", sorted({entry.topic for entry in prelude.rules().values()}))
def test_each_prelude_rule_is_described_and_has_a_test_of_its_own(topic, root):
    texts = spec_texts(root / "tests" / "language" / "prelude" / f"test_{topic}.py")
    rules = {key: entry for key, entry in prelude.rules().items() if entry.topic == topic}
    patterns = {key: r"\b{}\b".format(key.replace(".", r":[^;\n]*\b")) for key in rules}
    assert [key for key in rules if not re.search(patterns[key], texts)] == []
    assert [key for key, entry in rules.items() if not entry.about] == []
