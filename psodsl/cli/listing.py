"""``psodsl list``"""

from enum import StrEnum
from typing import Annotated

import typer

from psodsl.cli.output import print_json, print_plainly
from psodsl.cli.specs import Json


class Kind(StrEnum):
    SPECS = "specs"
    OPERATORS = "operators"
    FUNCTIONS = "functions"


_COLUMNS = {
    Kind.SPECS: ("name", "family", "guesses", "about", "source"),
    Kind.OPERATORS: ("name", "slot", "kind", "about"),
    Kind.FUNCTIONS: ("name", "dimensions", "box", "about"),
}


def command(
    kind: Annotated[Kind, typer.Argument(show_default=False)], as_json: Json = False
) -> None:
    """List the shipped specs, the operators and prelude rules, or the test functions."""
    from rich.table import Table

    from psodsl.library import catalogue

    rows = getattr(catalogue, kind.value)()
    if as_json:
        print_json(rows)
        return
    table = Table(box=None, pad_edge=False)
    for column in _COLUMNS[kind]:
        table.add_column(column, no_wrap=column == "name", overflow="fold")
    for row in rows:
        table.add_row(*(str(row[column] or "-") for column in _COLUMNS[kind]))
    print_plainly(table)
