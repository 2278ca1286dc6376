"""Checks a formula: resolves its names, writes out its rules and infers each level."""

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from psodsl.errors import SpecError, suggestion
from psodsl.language import caps, nodes, prelude
from psodsl.language import syntax as s
from psodsl.language.diagnostics import Diagnostic, Span, decimal_comma
from psodsl.language.nodes import Node, State
from psodsl.language.scopes import Argument, Scope, bind
from psodsl.language.slots import Target
from psodsl.language.statements import Definition
from psodsl.language.vocabulary import CONSTANTS, FUNCTIONS, SPECIAL, VARIABLES, lookup
from psodsl.levels import DIMENSION, LEVELS, PARTICLE, SWARM, Level

_BINARY = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "div",
    "%": "mod",
    "^": "pow",
    "<": "lt",
    "<=": "le",
    ">": "gt",
    ">=": "ge",
    "==": "eq",
    "!=": "ne",
}


class Formulas:
    """Turns syntax into nodes. A subclass says what the run's variables mean where it reads."""

    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self.definitions = definitions
        self.builtins = prelude.rules()
        self.context = ""  # a name's meaning may differ between contexts, but never inside one
        self.used: dict[str, None] = {}
        self.warnings: list[Diagnostic] = []
        self.coordinates: list[tuple[int, Span]] = []
        self.open: list[Span] = []
        self.draws: dict[object, s.Call] = {}
        self.unfinished: list[tuple[State, s.Recurrence, Scope]] = []
        self._lets: dict[str, Argument] = {}
        self._unique: dict[Hashable, Node] = {}
        self._active: list[Hashable] = []
        self._depth = self._terms = 0

    def variable(self, name: s.Name, scope: Scope) -> Node | None:
        raise NotImplementedError

    def unknown(self, name: s.Name, scope: Scope) -> SpecError:
        hint = suggestion(name.key, self.known_names(scope))
        return scope.fault(f"unknown name '{name.written}'", name, hint)

    def known_names(self, scope: Scope) -> list[str]:
        names = [*scope.names, *self.definitions, *self.builtins]
        return [n for n in (*names, *VARIABLES, *CONSTANTS, *FUNCTIONS, *SPECIAL) if "." not in n]

    def fitted(self, expr: s.Expr, scope: Scope, target: Target, what: str) -> Node:
        """The formula's node, which must suit the target."""
        draws = target.level if target.draws is None else target.draws
        node = (self.condition if target.boolean else self.number)(expr, scope, draws)
        if extra := node.level.without(target.level):
            across = ("any(...) or all(...)", "swarm_any(...) or swarm_all(...)")
            if not target.boolean:
                across = ("sum, mean, norm, min or max", "swarm_mean, swarm_min or swarm_max")
            mends = [f"over coordinates with {across[0]}"] * bool(extra & DIMENSION)
            mends += [f"over particles with {across[1]}"] * bool(extra & PARTICLE)
            message = f"{what} takes {target.level.phrase}, but this has {node.level.phrase}"
            raise scope.fault(message, expr, f"Reduce it {', and '.join(mends)}.")
        if target.only is not None and not nodes.known_from(node, target.only):
            may = f"numbers and {', '.join(target.only)}" if target.only else "constants"
            raise scope.fault(f"{what} is settled before the run, so it may use only {may}", expr)
        return node

    def number(self, expr: s.Expr, scope: Scope, draws: Level) -> Node:
        node = self.value(expr, scope, draws)
        return self._make("number", node) if node.boolean else node

    def condition(self, expr: s.Expr, scope: Scope, draws: Level) -> Node:
        if not (node := self.value(expr, scope, draws)).boolean:
            hint = decimal_comma(scope.place(expr)) or "Compare it with something, as in: age > 19"
            raise scope.fault("expected a condition, but this is a number", expr, hint)
        return node

    def value(self, expr: s.Expr, scope: Scope, draws: Level) -> Node:
        """``draws`` is how often a bare ``rand()`` draws here."""
        with self.deeper(expr, scope):
            node = self._value(expr, scope, draws)
        if node.depth > caps.NESTING:
            raise self._too_deep(expr, scope)
        return node

    @contextmanager
    def deeper(self, expr: s.Expr, scope: Scope) -> Iterator[None]:
        self._terms += 1
        if self._terms > caps.EXPANSION:
            limit = f"the limit of {caps.EXPANSION:,} terms"
            raise SpecError([Diagnostic(f"written out in full, this spec is longer than {limit}")])
        if self._depth >= caps.NESTING:
            raise self._too_deep(expr, scope)
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    def _too_deep(self, expr: s.Expr, scope: Scope) -> SpecError:
        message = f"written out, this is nested more than the limit of {caps.NESTING} levels deep"
        return scope.fault(message, expr)

    def _value(self, expr: s.Expr, scope: Scope, draws: Level) -> Node:
        match expr:
            case s.Number():
                return self._unique.setdefault(id(expr), nodes.const(expr.value))
            case s.Name() | s.Call():
                return self._named(expr, scope, draws)
            case s.Unary(op="not"):
                return self._make("not", self.condition(expr.operand, scope, draws))
            case s.Unary():
                return self._make("neg", self.number(expr.operand, scope, draws))
            case s.Binary():
                return self._binary(expr, scope, draws)
            case s.Choice():
                test = self.condition(expr.condition, scope, draws)
                arms = [self.value(arm, scope, draws) for arm in (expr.then, expr.otherwise)]
                if arms[0].boolean != arms[1].boolean:
                    arms = [self._make("number", arm) if arm.boolean else arm for arm in arms]
                return self._make("where", test, *arms)
            case s.Index():
                return self._lookup("at", expr.value, expr.index, scope, draws)
            case s.Series():
                return self._series(expr, scope, draws)
            case s.Recurrence():
                return self._state(expr, scope)
            case s.Keyword():
                raise scope.fault("this function's arguments have no names", expr)
        raise scope.fault("expected a formula, but this is a text", expr, "Remove the quotes.")

    def _make(self, op: str, *args: Node) -> Node:
        """Equal operations share one node. Equal numbers do not: a run's code ignores values."""
        key = (op, *args)
        if key not in self._unique:
            self._unique[key] = nodes.make(op, *args)
        return self._unique[key]

    def _binary(self, expr: s.Binary, scope: Scope, draws: Level) -> Node:
        if expr.op == "of":
            return self._lookup("of", expr.left, expr.right, scope, draws)
        read = self.condition if expr.op in ("and", "or") else self.number
        left, right = read(expr.left, scope, draws), read(expr.right, scope, draws)
        if expr.op in ("/", "%") and right.op == "const" and right.data == 0:
            self.warnings.append(
                Diagnostic("this divides by zero", scope.place(expr), "", "warning")
            )
        return self._make(_BINARY.get(expr.op, expr.op), left, right)

    def _lookup(self, op: str, source: s.Expr, where: s.Expr, scope: Scope, draws: Level) -> Node:
        value, index = self.value(source, scope, draws), self.number(where, scope, draws)
        if index.op == "const":
            if not (index.data >= 1 and index.data.is_integer()):
                things = "particles" if op == "of" else "coordinates"
                raise scope.fault(f"{things} are numbered 1, 2, 3 and so on", where)
            if op == "at":
                self.coordinates.append((int(index.data), scope.place(where)))
        found = lookup(op, self._make("number", value) if value.boolean else value, index)
        self._check_invariant(found, source, scope)
        return nodes.make("ne", found, 0) if value.boolean else found

    def _check_invariant(self, node: Node, expr: s.Expr, scope: Scope) -> None:
        """What looks across particles is computed once, outside any series around it."""
        if node.op == "of" or node.op in nodes.OVER_PARTICLES or node.op in nodes.SORTS:
            inside = list(nodes.walk(node.args[0]))
            bound = {n.args[0] for n in inside if n.op == "series"}
            if any(n.op == "counter" and n not in bound for n in inside):
                message = "a value that changes along a series cannot be taken across particles"
                raise scope.fault(message, expr, "Look up first, as in: k*(pbest of k)")

    def _series(self, expr: s.Series, scope: Scope, draws: Level) -> Node:
        if expr.name.key not in ("sum", "prod"):
            raise scope.fault("only sum and prod take 'for'", expr.name)
        if sum(counter.op == "counter" for counter in scope.counters) >= caps.SERIES_NESTING:
            raise scope.fault(f"series nest at most {caps.SERIES_NESTING} deep", expr)
        first = self.fitted(expr.first, scope, Target(SWARM), "the start of a series")
        last = self.fitted(expr.last, scope, Target(PARTICLE), "the end of a series")
        if first.op == last.op == "const" and not last.data - first.data < caps.SERIES_TERMS:
            raise scope.fault(f"a series has at most {caps.SERIES_TERMS:,} terms", expr)
        if last.level:
            self._check_invariant(nodes.make("swarm_max", last), expr.last, scope)
        counter = self._unique.setdefault((scope.path, id(expr)), Node("counter"))
        names = {**scope.names, expr.counter.key: counter}
        inner = replace(scope, names=names, counters=(*scope.counters, counter))
        body = self.number(expr.body, inner, draws)
        return nodes.make("series", counter, first, last, body, data=expr.name.key)

    def _state(self, expr: s.Recurrence, scope: Scope) -> Node:
        key = (scope.path, id(expr))
        if key not in self._unique:
            state = State(expr.name.written, self._level(expr.level, scope))
            node = self._unique[key] = Node("state", level=state.level, data=state)
            names = {**scope.names, expr.name.key: node}
            self.unfinished.append((state, expr, replace(scope, names=names, counters=())))
        return self._unique[key]

    def _level(self, expr: s.Expr, scope: Scope) -> Level:
        word = expr.key if isinstance(expr, s.Name) else ""
        if word not in LEVELS:
            message = "expected a level: swarm, particle, dimension or coord"
            hint = suggestion(word, LEVELS) or "For a range, write uniform_in(a, b)." * (not word)
            raise scope.fault(message, expr, hint)
        return LEVELS[word]

    def find(self, key: str, scope: Scope) -> Definition | None:
        """The prelude sees only its own names; a spec sees its own first."""
        if scope.blame is None and key in self.definitions:
            return self.definitions[key]
        return self.builtins[key].definition if key in self.builtins else None

    @contextmanager
    def entered(self, found: Definition, use: s.Name | s.Call, scope: Scope) -> Iterator[Argument]:
        """A definition's body, with the arguments of this use in scope."""
        builtin = found.name.span.source.builtin
        self.used[("prelude:" if builtin else "") + found.key] = None
        spelled = [parameter.name.written for parameter in found.parameters]
        required = [p.name.written for p in found.parameters if p.value is None]
        given = bind(use, spelled, required, scope)
        # An argument may call the rule that it is passed to, so a cycle is judged by the path.
        mark = found.key if found.kind == "let" else None
        if id(found) in scope.path or (mark and mark in self._active):
            hint = "A value that depends on its own past is a state."
            raise scope.fault(f"'{found.name.written}' is defined in terms of itself", use, hint)
        if found.kind != "def":
            self._active.append(mark)
            try:
                yield self._lets.setdefault(found.key, Argument(found.body, Scope((found.key,))))
            finally:
                self._active.pop()
            return
        names: dict[str, Argument | Node] = {}
        path = (*scope.path, id(use), id(found))
        inner = Scope(path, names, scope.counters, scope.place(use) if builtin else None)
        for parameter in found.parameters:
            if (argument := given.get(parameter.name.written)) is not None:
                names[parameter.name.key] = Argument(argument, scope)
            elif parameter.value:
                default = Argument(parameter.value, replace(inner, names=dict(names)), used=True)
                names[parameter.name.key] = default
        yield Argument(found.body, inner)
        for unused in names.values():
            if isinstance(unused, Argument) and not unused.used and not _has_state(found.body):
                self._force(unused, SWARM)  # its mistakes are still mistakes

    def _force(self, argument: Argument, draws: Level) -> Node:
        argument.used = True
        if (key := (self.context, draws)) not in argument.values:
            argument.values[key] = self.value(argument.expr, argument.scope, draws)
        return argument.values[key]

    def _named(self, expr: s.Name | s.Call, scope: Scope, draws: Level) -> Node:
        name = expr if isinstance(expr, s.Name) else expr.name
        if isinstance(expr, s.Name) and (local := scope.names.get(name.key)):
            return local if isinstance(local, Node) else self._force(local, draws)
        if found := self.find(name.key, scope):
            with self.entered(found, expr, scope) as body:
                return self._force(body, draws)
        if isinstance(expr, s.Call) and name.key in FUNCTIONS:
            return self._function(expr, scope, draws)
        if isinstance(expr, s.Call) and name.key in SPECIAL:
            return self._special(expr, scope, draws)
        if name.key in FUNCTIONS or name.key in SPECIAL:
            raise scope.fault(f"'{name.written}' is a function", name, f"Write {name.key}(...).")
        node = CONSTANTS.get(name.key) or self.variable(name, scope)
        if node is None and name.key not in scope.names:
            raise self.unknown(name, scope)
        if node is None or isinstance(expr, s.Call):
            hint = f"To multiply, write {name.written}*(...)."
            raise scope.fault(f"'{name.written}' is a value, not a function", name, hint)
        return node

    def _function(self, call: s.Call, scope: Scope, draws: Level) -> Node:
        function, count = FUNCTIONS[call.name.key], len(call.arguments)
        if not function.least <= count <= (function.most or count):
            wanted = f"{function.least} argument" + "s" * (function.least > 1)
            wanted = wanted if function.most else f"at least {wanted}"
            message = f"'{call.name.written}' takes {wanted}, not {count}"
            raise scope.fault(message, call, decimal_comma(scope.place(call)))
        read = self.condition if function.takes_conditions else self.number
        args = [read(argument, scope, draws) for argument in call.arguments]
        if call.name.key == "informant" and args[0].level & DIMENSION:
            raise scope.fault("an informant is chosen per particle, not per coordinate", call)
        node = self._unique.setdefault((call.name.key, *args, "call"), function.build(*args))
        self._check_invariant(node, call, scope)
        return node

    def _special(self, call: s.Call, scope: Scope, draws: Level) -> Node:
        match call.name.key:
            case "set":
                raise scope.fault("set(...) is a whole rule, and cannot be part of a formula", call)
            case "choose":
                checked = [self.value(option, scope, draws) for option in self.options(call, scope)]
                return checked[0]
            case "tune":
                self.open.append(scope.place(call))
                return nodes.const(self.tuning_range(call, scope)["start"])
        if len(call.arguments) > 1:
            self._level(call.arguments[1], scope)
        if level := bind(call, ["level"], [], scope).get("level"):
            draws = self._level(level, scope)
        first = self._draw(call, scope, draws, 0)
        if call.name.key == "rand":
            return first
        # Box and Muller's transform
        radius = nodes.make("mul", -2, nodes.make("log", nodes.make("sub", 1, first)))
        angle = nodes.make("mul", 2 * math.pi, self._draw(call, scope, draws, 1))
        return nodes.make("mul", nodes.make("sqrt", radius), nodes.make("cos", angle))

    def options(self, call: s.Call, scope: Scope) -> tuple[s.Expr, ...]:
        """The alternatives of a ``choose``. The first stands in until tuning settles it."""
        if len(call.arguments) < 2:
            raise scope.fault("choose takes at least 2 alternatives", call)
        self.open.append(scope.place(call))
        return call.arguments

    def tuning_range(self, call: s.Call, scope: Scope) -> dict[str, float]:
        given = bind(call, ["low", "high", "start", "log", "whole"], ["low", "high"], scope)
        values = {"log": 0.0, "whole": 0.0}
        for name, expr in given.items():
            target = Target(SWARM, boolean=name in ("log", "whole"), only=())
            values[name] = self.fitted(expr, scope, target, f"'{name}'").data
        low, high = values["low"], values["high"]
        if not -math.inf < low < high < math.inf or (values["log"] and low <= 0):
            message = "tune needs finite ends with low < high, and low > 0 when log=true"
            raise scope.fault(message, call)
        middle = math.sqrt(low) * math.sqrt(high) if values["log"] else low / 2 + high / 2
        start = values.setdefault("start", round(middle) if values["whole"] else middle)
        if not low <= start <= high:
            raise scope.fault("start must lie between low and high", call)
        return values

    def _draw(self, call: s.Call, scope: Scope, level: Level, part: int) -> Node:
        identity = (scope.path, id(call), part)
        if part == 0:
            self.draws[identity] = call
        made = nodes.make("draw", *scope.counters, data=identity, level=level)
        if (node := self._unique.setdefault(identity, made)).level != level:
            one, other = sorted((node.level, level))
            message = f"this draw is used both as {one.phrase} and as {other.phrase}"
            word = call.name.key
            hint = f"Say how often it draws: {word}({one.word}) or {word}({other.word})."
            raise scope.fault(message, call, hint)
        return node


def _has_state(body: s.Expr) -> bool:
    """A state's formulas are checked last, so an argument may be used only then."""
    return any(isinstance(expr, s.Recurrence) for expr in body.walk())
