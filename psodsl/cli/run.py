"""``psodsl run``"""

import sys
import time
from enum import StrEnum
from typing import Annotated

import typer

from psodsl.cli.output import print_json, progress
from psodsl.cli.specs import Inline, Json, OneSpec, Overrides, one_spec, warn
from psodsl.errors import InputError


class Engine(StrEnum):
    NUMPY = "numpy"
    NATIVE = "native"


def _range(text: str, option: str) -> tuple[float, float]:
    try:
        lo, hi = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"{option} takes LO:HI, such as {option}=-5:5, not '{text}'") from None
    return lo, hi


def command(
    fn: Annotated[
        str, typer.Option(help='A built-in function, or a formula such as "sum((x - 3)^2)".')
    ],
    dim: Annotated[int, typer.Option(min=1, help="The number of variables.")],
    spec: OneSpec = None,
    inline: Inline = None,
    overrides: Overrides = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Drawn and reported if not given.")
    ] = None,
    runs: Annotated[int, typer.Option(min=1, help="Runs, with seeds counting up.")] = 1,
    evals: Annotated[int | None, typer.Option(min=1, help="A budget of evaluations.")] = None,
    iters: Annotated[int | None, typer.Option(min=1, help="A budget of iterations.")] = None,
    bounds: Annotated[str | None, typer.Option(metavar="LO:HI", help="The box.")] = None,
    init: Annotated[str | None, typer.Option(metavar="LO:HI", help="The start range.")] = None,
    engine: Annotated[Engine, typer.Option(help="native needs the extra 'fast'.")] = Engine.NUMPY,
    as_json: Json = False,
) -> None:
    """Minimise a function with a spec."""
    from psodsl.cli.results import show
    from psodsl.problems.box import read_box
    from psodsl.problems.functions import Function
    from psodsl.runtime.drive import drive, open_run, reported
    from psodsl.runtime.result import Result
    from psodsl.runtime.run import NOT_FINITE
    from psodsl.runtime.setup import Setup, chosen_seed

    if evals and iters:
        raise InputError("give --evals or --iters, not both")
    found, function = one_spec(spec, inline, overrides), Function(fn, dim)
    if not (pairs := [_range(bounds, "--bounds")] * dim if bounds else function.bounds):
        raise InputError("a formula has no usual box, so give one: --bounds=LO:HI")
    box = read_box(pairs)
    start = read_box([_range(init, "--init")] * dim, "init") if init else None
    warn(found)
    if count := len(found.assumes):
        print(
            f"note: {found.name} assumes {count} thing{'s' * (count > 1)} that its paper does "
            "not settle; 'psodsl explain' lists them",
            file=sys.stderr,
        )
    first, began = chosen_seed(seed), time.perf_counter()
    results: list[Result] = []
    with progress(f"{found.name} on {fn}") as report:
        for done in range(runs):
            run = open_run(
                Setup(found._algorithm, *box, first + done, evals, iters, init=start),
                function,
                engine.value,
            )
            drive(
                run,
                lambda r: report(
                    (len(results) + r.share_done) / runs, f"best {r.get('best_f'):.4g}"
                ),
            )
            results.append(reported(run.result(), function))
            if run.get("broken"):
                print(f"warning: {NOT_FINITE}", file=sys.stderr)
    if as_json:
        keys = ("seed", "fun", "x", "nfev", "nit", "message")
        rows = [{key: getattr(result, key) for key in keys} for result in results]
        print_json(
            {"spec": found.name, "function": fn, "dim": dim, "engine": engine.value, "runs": rows}
        )
    else:
        show(results, time.perf_counter() - began)
