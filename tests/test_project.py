"""What the project promises about itself."""

import re
import subprocess
import sys

import psodsl
import psodsl.operators


def test_ci_runs_the_readmes_test_command(root):
    (line,) = re.findall(
        r"^python3 -m venv .*pytest.*$", (root / "README.md").read_text("utf-8"), re.M
    )
    assert f'"{line}"' in (root / ".ci" / "run").read_text("utf-8")


def test_the_readme_links_every_page(root):
    readme = (root / "README.md").read_text("utf-8")
    pages = [page.relative_to(root).as_posix() for page in (root / "docs").rglob("*.md")]
    assert [page for page in pages if f"({page})" not in readme] == []


def test_no_released_name_is_withdrawn():
    released = {
        psodsl: "InputError ObjectiveError Optimizer PsodslError Result RunWarning Spec SpecError "
        "SpecWarning diff function load minimize parse scipy_method",
        psodsl.operators: "Array Integers Operator Swarm argsort copy distances formula operator "
        "rand randint randn shared state",
    }
    for module, names in released.items():
        assert set(names.split()) <= set(module.__all__)
        assert all(getattr(module, name) for name in module.__all__)


def test_checking_a_spec_imports_nothing_heavy():
    script = "import sys, psodsl; psodsl.load('bam_pso'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "lark" in (names := set(loaded.stdout.split()))
    assert not names & {"scipy", "numba", "llvmlite", "matplotlib", "joblib", "optuna", "rich"}
