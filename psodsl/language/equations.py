"""What stands behind a slot's text: its definitions, its prelude rules and its parameters."""

from psodsl.language import prelude
from psodsl.language import syntax as s
from psodsl.language.check import setting_of
from psodsl.language.clauses import builtin_formula
from psodsl.language.format import format_expr, format_statement, format_value
from psodsl.language.models import Spec
from psodsl.language.scopes import Scope, bind
from psodsl.language.statements import Definition
from psodsl.operators.registry import find_operator

_PRELUDE = "prelude:"


def slot_text(spec: Spec, slot: str) -> str:
    return format_value(setting_of(spec._settings, slot))


def own_definitions(spec: Spec, slot: str) -> dict[str, Definition]:
    keys = spec._algorithm.used[slot]
    return {key: spec._definitions[key] for key in keys if not key.startswith(_PRELUDE)}


def built_in_equations(spec: Spec, slot: str) -> list[str]:
    """The prelude rules that a slot reaches, and a line for each of its operators."""
    keys = [
        key.removeprefix(_PRELUDE) for key in spec._algorithm.used[slot] if key.startswith(_PRELUDE)
    ]
    lines = [format_statement(prelude.rules()[key].definition) for key in keys]
    for rule in spec._algorithm.slots[slot]:
        if rule.operator:
            lines.append(f"# {rule.operator.name}: {rule.operator.about.partition(chr(10))[0]}")
    return [line.removeprefix("def ").removeprefix(f"{slot}.") for line in dict.fromkeys(lines)]


def arguments(spec: Spec, slot: str, expr: s.Expr) -> tuple[str, dict[str, s.Expr]] | None:
    """If the expression uses a rule or an operator: its name, and all its arguments or defaults."""
    if not isinstance(expr, s.Name | s.Call):
        return None
    key = expr.key if isinstance(expr, s.Name) else expr.name.key
    used, defaults = spec._algorithm.used[slot], dict[str, s.Expr | None]()
    homes = [f"{mark}{scope}{key}" for mark in ("", _PRELUDE) for scope in (f"{slot}.", "")]
    if home := next((home for home in homes if home in used), None):
        found = (
            spec._definitions.get(home) or prelude.rules()[home.removeprefix(_PRELUDE)].definition
        )
        defaults = {parameter.name.written: parameter.value for parameter in found.parameters}
    elif operator := find_operator(slot, key, search=False):
        defaults = {name: builtin_formula(p.default) for name, p in operator.parameters.items()}
    elif key == "set" and isinstance(expr, s.Call):
        defaults = {a.name.key: None for a in expr.arguments if isinstance(a, s.Keyword)}
    if not defaults:
        return None
    given = defaults | bind(expr, list(defaults), [], Scope(()))
    return key, {name: value for name, value in given.items() if value is not None}


def spelled_out(spec: Spec, slot: str, expr: s.Expr) -> str:
    """A use with every parameter named, or nothing if the expression is no such use."""
    if not (found := arguments(spec, slot, expr)):
        return ""
    return f"{found[0]}({', '.join(f'{name}={format_expr(a)}' for name, a in found[1].items())})"
