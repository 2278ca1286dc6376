import numba
import pytest

import psodsl


@numba.njit
def bowl(x, centre=1.0):
    total = 0.0
    for value in x:
        total += (value - centre) ** 2
    return total


def minimize(fun, **options):
    return psodsl.minimize(fun, [(-5, 5)] * 3, "pso", seed=1, max_evals=4000, **options)


@pytest.mark.parametrize(
    "options", [{}, {"args": (2.0,)}, {"maximize": True}, {"integrality": [1, 0, 0]}]
)
def test_a_compiled_function_gives_the_numpy_engines_result(options):
    native, reference = minimize(bowl, engine="native", **options), minimize(bowl, **options)
    assert (native.engine, native.fun) == ("native", reference.fun)
    assert native.x.tolist() == reference.x.tolist()


def test_any_other_function_is_refused_with_the_reason_and_never_called():
    calls = []
    with pytest.raises(psodsl.InputError, match=r"numba\.njit.*numpy engine"):
        minimize(calls.append, engine="native")
    assert not calls


def test_the_command_refuses_it_too(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def f(x):\n    return sum(x)\n")
    fn = f"{tmp_path / 'mine.py'}:f"
    ran = cli("run", "pso", "--fn", fn, "--bounds=0:1", "--dim", 2, "--engine", "native")
    assert ran.returncode == 2
    assert "numba.njit" in ran.stderr
