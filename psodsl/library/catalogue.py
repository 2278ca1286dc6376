"""What ships, as plain data for ``psodsl list`` and the reference pages."""

from typing import Any

from psodsl import shipped
from psodsl.language import prelude
from psodsl.language.format import format_expr, format_statement, format_value
from psodsl.language.reader import read_statements
from psodsl.language.resolve import load
from psodsl.language.source import from_file
from psodsl.language.statements import Setting
from psodsl.operators import registry

Row = dict[str, Any]


def specs() -> list[Row]:
    rows = []
    for name in shipped.spec_names():
        spec = load(path := shipped.SPECS / f"{name}.pso")
        settings = [item for item in read_statements(from_file(path)) if isinstance(item, Setting)]
        rows.append(
            {
                "name": name,
                "title": spec.name,
                "about": spec.about,
                "family": spec.family,
                "source": spec.source,
                "extends": next((format_value(i) for i in settings if i.key == "extends"), None),
                "guesses": len(spec.assumes),
                "assumes": list(spec.assumes),
            }
        )
    return rows


def operators(*, installed: bool = True) -> list[Row]:
    """Python operators, then the prelude's rules. A rule without a slot fits in any formula."""
    rows: list[Row] = [
        {
            "name": operator.name,
            "slot": operator.slot,
            "kind": "operator",
            "about": operator.about.partition("\n")[0],
            "definition": operator.signature,
        }
        for operator in registry.operators(installed=installed).values()
    ]
    return rows + [
        {
            "name": entry.definition.name.written,
            "slot": entry.definition.slot or None,
            "kind": "rule",
            "about": entry.about,
            "definition": format_statement(entry.definition),
        }
        for entry in prelude.rules().values()
        if entry.about
    ]


def functions() -> list[Row]:
    from psodsl.problems.functions import MAX_DIM, Function, dimensions, function_names

    rows = []
    for name in function_names():
        entry, (least, most) = prelude.functions()[f"function.{name}"], dimensions(name)
        example = Function(name, min(most, 30))
        (lo, hi), other = (example.bounds or [(0, 0)])[0], Function(name, least).bounds
        note = "" if other and other[0] == (lo, hi) else f" in {example.dim}-D"
        rows.append(
            {
                "name": name,
                "about": entry.about,
                "dimensions": f"{least} or more" if most == MAX_DIM else str(least),
                "box": f"{lo:g}:{hi:g}{note}",
                "minimum": example.minimum,
                "minimum_dim": example.dim,
                "definition": format_expr(entry.definition.body),
            }
        )
    return rows
