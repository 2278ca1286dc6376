"""Formulas in columns, folded so that they stay readable: before an operator, and indented."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from psodsl.cli.output import print_plainly

if TYPE_CHECKING:
    from rich.text import Text

GAP, HANG = 2, 2
# Where a line may end, best first. Being outside brackets counts for more than this order.
_FOLDS = [
    re.compile(pattern)
    for pattern in (
        r" (?=(then|else|when|with|for) )|(?<=[;:]) |(?<= =) ",
        r" (?=([-+]|and|or) )|(?<=,) ",
        r"(?=[*/])| (?=[<>=!]=? )",
        r" ",
    )
]


def _depth(text: str) -> int:
    return text.count("(") - text.count(")")


def _end(plain: str, start: int, width: int, prose: bool) -> int:
    piece = plain[start : start + width + 1]
    if prose and piece.rfind(" ") > 1:
        return start + piece.rfind(" ")
    places = [
        (-_depth(piece[: found.start()]), -kind, found.start())
        for kind, pattern in enumerate(_FOLDS)
        for found in pattern.finditer(piece)
        if width // (3 if kind else 5) < found.start() <= width
    ]
    return start + (max(places)[2] if places else width)


def folded(text: "Text", width: int, indent: int = 0, *, prose: bool = False) -> list["Text"]:
    """Lines of at most ``width`` characters. All but the first hang further in."""
    from rich.text import Text

    lines: list[Text] = []
    plain, start = text.plain, 0
    prose = prose or plain.startswith("#")
    while start < len(plain):
        margin = indent + HANG * bool(lines)
        room = max(width - margin, 1)
        end = len(plain) if len(plain) - start <= room else _end(plain, start, room, prose)
        lines.append(Text(" " * margin) + text[start:end])
        start = end + plain.startswith(" ", end)
    return lines


def print_row(cells: Sequence[Sequence["Text"]], widths: Sequence[int]) -> None:
    """Each cell is its lines, already folded to its column's width."""
    from rich.text import Text

    lines = []
    for parts in zip_longest(*cells, fillvalue=Text()):
        line, edge = Text(), 0
        for part, width in zip(parts, widths, strict=False):
            line.pad_right(max(edge - line.cell_len, 0))
            line += part
            edge += width + GAP
        line.rstrip()
        lines.append(line)
    if lines:
        print_plainly(Text("\n").join(lines))
