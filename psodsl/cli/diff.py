"""``psodsl diff``"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from psodsl.cli.output import highlighted, print_json, print_plainly
from psodsl.cli.specs import Inline, Json, ManySpecs, inline_spec, named_spec
from psodsl.errors import InputError

if TYPE_CHECKING:
    from psodsl.language.diff import Diff


def command(
    specs: ManySpecs = None,
    inline: Inline = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="'SLOT: VALUE'", help="Statements applied over the second spec."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how two specs differ in what they do. Exits with 1 if they differ.

    Order, comments, spacing, names and descriptions make no difference. With --set, one spec is
    enough: it is compared with itself as changed.
    """
    from psodsl.language.diff import diff

    given = [(named_spec, name) for name in specs or ()] + [(inline_spec, t) for t in inline or ()]
    if len(given) != 2 and not (len(given) == 1 and overrides):
        raise InputError(f"diff takes two specs, not {len(given)}")
    (read_a, a), (read_b, b) = given[0], given[-1]
    found = diff(read_a(a, None), read_b(b, overrides))
    if as_json:
        print_json({**asdict(found), "same": not found})
    elif found:
        _show(found)
    else:
        print(f"{found.a} and {found.b} do the same thing.")
    raise typer.Exit(1 if found else 0)


def _show(found: "Diff") -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False)
    table.add_column("slot", style="bold", overflow="fold")
    for name, colour in ((found.a, "red"), (found.b, "green")):
        table.add_column(Text(name, colour), overflow="fold")
    for change in found:
        table.add_row(change.slot, highlighted(change.a), highlighted(change.b))
        for detail in (*change.parameters, *change.definitions):
            sides = (highlighted(side or "") for side in (detail.a, detail.b))
            table.add_row(Text(f"  {detail.name}", "not bold"), *sides)
        if change.a == change.b and not change.definitions:
            table.add_row("", "", Text("# it shares a value with another slot that changed", "dim"))
        equations = ["\n".join(side) for side in (change.equations_a, change.equations_b)]
        if any(equations):
            table.add_row(Text("  where", "not bold dim"), *map(highlighted, equations))
        table.add_section()
    print_plainly(table)
