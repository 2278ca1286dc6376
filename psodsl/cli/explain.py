"""``psodsl explain``"""

from typing import Annotated

import typer

from psodsl.cli.output import highlighted, print_plainly
from psodsl.cli.specs import Inline, OneSpec, Overrides, one_spec, warn

_INDENT = (0, 0, 0, 2)


def command(
    spec: OneSpec = None,
    inline: Inline = None,
    overrides: Overrides = None,
    code: Annotated[bool, typer.Option("--code", help="Print the numpy code that runs.")] = False,
) -> None:
    """Show a spec's whole pipeline in order: equations, origins, random draws and assumptions."""
    from rich.padding import Padding
    from rich.table import Table
    from rich.text import Text

    from psodsl.language.explain import explain

    found = one_spec(spec, inline, overrides)
    warn(found)
    if code:
        from psodsl.compiler.assemble import assemble
        from psodsl.compiler.numpy_source import numpy_source

        print(numpy_source(assemble(found._algorithm)), end="")
        return
    print_plainly(Text.assemble((found.name, "bold"), f": {found.about}" * bool(found.about)))
    print(f"Source: {found.source}\n" if found.source else "")
    table = Table(box=None, pad_edge=False, header_style="bold")
    for heading in ("slot", "value", "set in"):
        table.add_column(heading, overflow="fold", style="bold" if heading == "slot" else "")
    for part in explain(found):
        table.add_row(part.slot, highlighted(part.text), Text(part.origin, "dim"))
        for line in part.equations:
            table.add_row("", Padding(highlighted(line), _INDENT))
        for note in [*part.draws, *([f"no effect: {part.idle}"] if part.idle else [])]:
            table.add_row("", Padding(Text(note, "dim"), _INDENT))
        if part.slot == "bounds":
            table.add_row("", Text("(evaluate, update the bests, advance each state)", "dim"))
    print_plainly(table)
    if found.assumes:
        print("\nAssumes:", *(f"- {guess}" for guess in found.assumes), sep="\n")
