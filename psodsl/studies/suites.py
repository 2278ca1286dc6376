"""Reads the text of ``--fn``: names, formulas and suites, separated by commas."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from psodsl import shipped
from psodsl.errors import InputError, suggestion
from psodsl.problems.functions import dimensions, function_names
from psodsl.studies import bbob
from psodsl.studies.trials import Problem, objective

Range = tuple[float, float]

# COCO's 51 errors, five to a decade from 1e2 down to 1e-8 (Hansen et al. 2016, arXiv:1605.03560).
COCO_TARGETS = tuple(10.0 ** (step / 5) for step in range(10, -41, -1))
PRECISION = 1e-8  # errors below it tie, and count as success unless a paper says otherwise
DEFAULT_SUITE = "shifted_rotated"
_PLACEMENTS = {"shifted_rotated": (True, True), "shifted": (True, False), "centred": (False, False)}
_CLASSICS = (
    *("sphere", "cigar", "schwefel_1_2", "rosenbrock"),
    *("ackley", "griewank", "rastrigin", "levy", "schaffer_f6", "schwefel"),
)


@dataclass(frozen=True)
class Case:
    """A problem as a row of a table."""

    label: str
    problem: Problem
    accuracy: float = PRECISION  # the error that counts as success


def suite_names() -> list[str]:
    papers = sorted(path.stem for path in (shipped.SPECS / "papers").glob("*.toml"))
    return [*_PLACEMENTS, "bbob", *papers]


def problems(
    fn: str, dim: int, *, bounds: Range | None = None, init: Range | None = None
) -> list[Problem]:
    """The problems that ``fn`` names. ``bounds`` and ``init`` replace those of all of them."""
    return [case.problem for case in cases(fn, dim, bounds=bounds, init=init)]


def cases(
    fn: str, dim: int, *, bounds: Range | None = None, init: Range | None = None
) -> list[Case]:
    """The same, each once and under a label of its own."""
    found: dict[Problem, Case] = {}
    for item in _split(fn):
        for case in _expand(item, dim):
            problem = case.problem
            if bounds:  # a paper's start range belongs to the paper's box
                problem = replace(problem, bounds=bounds, init=None)
            problem = replace(problem, init=init or problem.init)
            _check(problem)
            found.setdefault(problem, replace(case, problem=problem))
    return _labelled(list(found.values()))


def _split(text: str) -> list[str]:
    items, depth = [""], 0
    for letter in text:
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and depth == 0:
            items.append("")
        else:
            items[-1] += letter
    if not all(item.strip() for item in items):
        raise InputError(f"--fn has an empty item: '{text}'")
    return [item.strip() for item in items]


def _expand(item: str, dim: int) -> Iterator[Case]:
    name = item.lower()
    if name in _PLACEMENTS:
        shift, rotate = _PLACEMENTS[name]
        for seed, function in enumerate(_CLASSICS, 1):
            place = (seed if shift else None, seed if rotate else None)
            yield Case(function, Problem(function, dim, None, None, *place))
    elif name == "bbob":
        yield from (Case(function, Problem(function, dim)) for function in bbob.NAMES)
    elif name in function_names() or bbob.is_bbob(name):
        yield Case(name, Problem(name, dim))
    elif name in suite_names():
        yield from _paper(name, dim)
    elif name.isidentifier() and name != "x":
        hint = suggestion(name, [*function_names(), *suite_names()]) or (
            f"'psodsl list functions' shows the functions. Suites: {', '.join(suite_names())}."
        )
        raise InputError(f"there is no function or suite named '{item}'. {hint}")
    else:
        yield Case(" ".join(item.split()), Problem(item, dim))


def _paper(name: str, dim: int) -> Iterator[Case]:
    """A function that cannot have ``dim`` dimensions keeps the paper's."""
    protocol = tomllib.loads((shipped.SPECS / "papers" / f"{name}.toml").read_text("utf-8"))
    rows = [row for experiment in protocol["experiment"] for row in experiment["case"]]
    accuracies: dict[Problem, float] = {}
    for row in rows:
        least, most = dimensions(row["function"])
        problem = Problem(
            row["function"],
            dim if least <= dim <= most else row["dim"],
            tuple(row["bounds"]) if "bounds" in row else None,
            tuple(row["init"]) if "init" in row else None,
            1 if row.get("shift") else None,
            1 if row.get("rotate") else None,
        )
        if problem not in accuracies or (row["dim"] == dim and "accuracy" in row):
            accuracies[problem] = row.get("accuracy", PRECISION)
    return (Case(problem.function, problem, accuracy) for problem, accuracy in accuracies.items())


def _check(problem: Problem) -> None:
    box = objective(problem).bounds
    if not box:
        raise InputError(f"{problem.function} has no usual box, so give one: --bounds=LO:HI")
    start = problem.init
    if start and not all(lo <= start[0] <= start[1] <= hi for lo, hi in box):
        raise InputError(
            f"the start range {start[0]:g}:{start[1]:g} is not inside "
            f"the box of {problem.function}, {box[0][0]:g}:{box[0][1]:g}"
        )


def _labelled(found: list[Case]) -> list[Case]:
    """Adds to a label what sets its problem apart from the others."""
    details = [_details(case.problem) for case in found]
    labels: list[str] = []
    for case, own in zip(found, details, strict=True):
        shown = [text for k, text in enumerate(own[:2]) if any(d[k] != text for d in details)]
        twins = [
            other
            for rival, other in zip(found, details, strict=True)
            if rival.label == case.label and other[:2] == own[:2]
        ]
        shown += [text for k, text in enumerate(own) if any(d[k] != text for d in twins)]
        inside = ", ".join(filter(None, shown))
        labels.append(distinct(f"{case.label} ({inside})" if inside else case.label, labels))
    return [replace(case, label=label) for case, label in zip(found, labels, strict=True)]


def _details(problem: Problem) -> tuple[str, ...]:
    moves = (("shifted", problem.shift), ("rotated", problem.rotate))
    return (
        ", ".join(word for word, seed in moves if seed is not None),
        f"{problem.dim}-D",
        "box {:g}:{:g}".format(*problem.bounds) if problem.bounds else "",
        "start {:g}:{:g}".format(*problem.init) if problem.init else "",
    )


def distinct(label: str, taken: list[str]) -> str:
    """The label, with a number after it if it is taken."""
    numbered = (f"{label} #{number}" for number in range(2, len(taken) + 3))
    return next(choice for choice in (label, *numbered) if choice not in taken)
