"""A small writer of LLVM's text form, with structured loops and branches."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from psodsl.compiler.native import LANES

F, I, B, P = "double", "i64", "i1", "ptr"  # noqa: E741
_SUFFIXES = {F: "f64", I: "i64", B: "i1", P: "p0"}


def wide(kind: str) -> str:
    return f"<{LANES} x {kind}>"


class Value(NamedTuple):
    kind: str  # of one lane
    name: str
    vector: bool = False

    @property
    def type(self) -> str:
        return wide(self.kind) if self.vector else self.kind

    @property
    def suffix(self) -> str:
        return f"v{LANES}" * self.vector + _SUFFIXES[self.kind]

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


Operand = Value | int | float
LANE_NUMBERS = Value(I, f"<{', '.join(f'i64 {lane}' for lane in range(LANES))}>", True)


def literal(number: float, kind: str, vector: bool = False) -> Value:
    if kind == F:
        text = "0x" + struct.pack(">d", number).hex().upper()
    else:
        text = str((int(number) + 2**63) % 2**64 - 2**63)
    return Value(kind, f"splat ({kind} {text})" if vector else text, vector)


class Module:
    def __init__(self) -> None:
        self.parts: dict[str, str] = {}  # declarations and definitions, by name

    def __str__(self) -> str:
        return "\n".join([*self.parts.values(), "!0 = !{}", ""])

    @contextmanager
    def function(
        self, head: str, name: str, *parameters: Value, tail: str = ""
    ) -> Iterator["Code"]:
        self.parts[name] = ""
        code = Code(self)
        yield code
        signature = f"define {head} @{name}({', '.join(map(str, parameters))}) nounwind {tail}"
        self.parts[name] = "\n".join([signature + " {", *code.entry, *code.lines, "}"])


class Code:
    """The body of one function. An operand that is not a vector is spread to meet one that is."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.entry: list[str] = []
        self.lines: list[str] = []
        self._count = 0

    def _fresh(self, stem: str) -> str:
        self._count += 1
        return f"{stem}{self._count}"

    def emit(self, text: str, kind: str, vector: bool = False, *, first: bool = False) -> Value:
        value = Value(kind, self._fresh("%v"), vector)
        (self.entry if first else self.lines).append(f"  {value.name} = {text}")
        return value

    def spread(self, value: Value) -> Value:
        if value.vector:
            return value
        one = self.emit(
            f"insertelement {wide(value.kind)} poison, {value}, i64 0", value.kind, True
        )
        shuffle = f"shufflevector {one}, {one.type} poison, {wide('i32')} zeroinitializer"
        return self.emit(shuffle, value.kind, True)

    def alike(self, *operands: Operand, vector: bool = False) -> list[Value]:
        values = [operand for operand in operands if isinstance(operand, Value)]
        kind, vector = values[0].kind if values else F, vector or any(v.vector for v in values)
        made = [o if isinstance(o, Value) else literal(o, kind, vector) for o in operands]
        return [self.spread(value) if vector else value for value in made]

    def op(self, name: str, left: Operand, right: Operand) -> Value:
        a, b = self.alike(left, right)
        return self.emit(f"{name} {a}, {b.name}", B if "cmp" in name else a.kind, a.vector)

    def negated(self, value: Value) -> Value:
        if value.kind == B:
            return self.op("xor", value, 1)
        return self.emit(f"fneg {value}", F, value.vector)

    def select(self, test: Value, then: Operand, otherwise: Operand) -> Value:
        a, b = self.alike(then, otherwise, vector=test.vector)
        return self.emit(f"select {test}, {a}, {b}", a.kind, a.vector)

    def cast(self, how: str, value: Value, kind: str) -> Value:
        return self.emit(
            f"{how} {value} to {wide(kind) if value.vector else kind}", kind, value.vector
        )

    def call(self, callee: str, result: Value, *args: Value, flags: str = "") -> Value:
        """``result`` gives only the type."""
        if callee.startswith("@llvm."):
            declaration = f"declare {result.type} {callee}({', '.join(a.type for a in args)})"
            self.module.parts.setdefault(callee, declaration)
        text = f"call {flags} {result.type} {callee}({', '.join(map(str, args))})"
        return self.emit(text, result.kind, result.vector)

    def intrinsic(self, name: str, *operands: Operand) -> Value:
        args = self.alike(*operands)
        return self.call(f"@llvm.{name}.{args[0].suffix}", args[0], *args)

    def across(self, name: str, vector: Value) -> Value:
        """One value from all lanes. Only the order of a sum or product is left to LLVM."""
        callee, result = f"@llvm.vector.reduce.{name}.{vector.suffix}", Value(vector.kind, "")
        if name in ("fadd", "fmul"):
            neutral = literal(-0.0 if name == "fadd" else 1.0, F)
            return self.call(callee, result, neutral, vector, flags="reassoc")
        return self.call(callee, result, vector)

    def any(self, test: Value) -> Value:
        return self.across("or", test) if test.vector else test

    def address(self, base: Value, index: Value | int) -> Value:
        """Every stored element is 8 bytes wide."""
        index = index if isinstance(index, Value) else literal(index, I)
        return self.emit(f"getelementptr i64, {base}, {index}", P, index.vector)

    def load(
        self, kind: str, base: Value, index: Value | int = 0, *, vector: bool = False
    ) -> Value:
        address = self.address(base, index)
        if not address.vector:
            return self.emit(
                f"load {wide(kind) if vector else kind}, {address}, align 8", kind, vector
            )
        gathered = Value(kind, "poison", True)
        for lane in range(LANES):  # faster than the gather instruction on many processors
            one = self.load(kind, self.emit(f"extractelement {address}, i64 {lane}", P))
            gathered = self.emit(f"insertelement {gathered}, {one}, i64 {lane}", kind, True)
        return gathered

    def fixed(self, kind: str, base: Value, index: int) -> Value:
        """A value that does not change during the call, loaded as the function starts."""
        address = self.emit(f"getelementptr i64, {base}, i64 {index}", P, first=True)
        return self.emit(f"load {kind}, {address}, align 8, !invariant.load !0", kind, first=True)

    def store(self, value: Value, base: Value, index: Value | int = 0) -> None:
        self.lines.append(f"  store {value}, {self.address(base, index)}, align 8")

    def variable(self, start: Value) -> "Variable":
        variable = Variable(self, self.emit(f"alloca {start.type}", P, first=True), start)
        variable.set(start)
        return variable

    def leave(self, value: Value) -> None:
        """Returns from the function. Whatever is written next cannot be reached."""
        self.lines += [f"  ret {value}", self._fresh("dead") + ":"]

    def end(self, value: Value) -> None:
        self.lines.append(f"  ret {value}")

    @contextmanager
    def when(self, test: Value, *, rare: bool = False) -> Iterator[None]:
        if rare:
            test = self.intrinsic("expect", test, 0)
        then, after = self._fresh("then"), self._fresh("after")
        self.lines += [f"  br {test}, label %{then}, label %{after}", f"{then}:"]
        yield
        self.lines += [f"  br label %{after}", f"{after}:"]

    @contextmanager
    def repeat(self) -> Iterator["Exit"]:
        top, done = self._fresh("top"), self._fresh("done")
        self.lines += [f"  br label %{top}", f"{top}:"]
        yield Exit(self, done)
        self.lines += [f"  br label %{top}", f"{done}:"]

    @contextmanager
    def count(self, first: Value | int, end: Value, step: int = 1) -> Iterator[Value]:
        counter = self.variable(first if isinstance(first, Value) else literal(first, I))
        with self.repeat() as loop:
            index = counter.get()
            loop.only_while(self.op("icmp slt", index, end))
            yield index
            counter.set(self.op("add nsw", index, step))


class Variable(NamedTuple):
    code: Code
    address: Value
    like: Value

    def get(self) -> Value:
        return self.code.emit(
            f"load {self.like.type}, {self.address}", self.like.kind, self.like.vector
        )

    def set(self, value: Value) -> None:
        self.code.lines.append(f"  store {value}, {self.address}")


class Exit(NamedTuple):
    code: Code
    label: str

    def only_while(self, test: Value) -> None:
        on = self.code._fresh("on")
        self.code.lines += [f"  br {test}, label %{on}, label %{self.label}", f"{on}:"]
