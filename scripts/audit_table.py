"""Audits shipped specs and writes their rows into docs/audit.md.

python scripts/audit_table.py            every spec
python scripts/audit_table.py default    only those named; the other rows stay
"""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

import psodsl
from psodsl.shipped import spec_names
from psodsl.studies.audit import CENTRE_RATIO, audit
from psodsl.studies.trials import best_engine

PAGE = Path(__file__).parent.parent / "docs" / "audit.md"
HEAD = (
    "| Spec | Centre bias | Ratio | Rotation | Structural bias | Stability |\n"
    "|---|---|--:|---|---|---|\n"
)


def row(name: str, report: dict[str, Any]) -> str:
    centre, share = report["centre_bias"], report["stability"]["unstable_share"]
    close = centre["interval"][0] <= CENTRE_RATIO <= centre["interval"][1]
    cells = [
        f"`{name}`",
        ("**yes**" if centre["biased"] else "no") + ", close" * close,
        f"{centre['ratio']:.{3 if 10 <= centre['ratio'] < 1000 else 2}g}",
        "dependent" if report["rotation"]["dependent"] else "no",
        report["structural_bias"]["towards"] or "no",
        "-" if share is None else f"unstable {max(share, 0.01):.0%}" if share else "stable",
    ]
    return f"| {' | '.join(cells)} |\n"


def with_row(page: str, name: str, line: str) -> str:
    before, _, rest = page.partition(HEAD)
    old = re.match(r"(\|.*\n)*", rest)
    assert old
    rows = {text.split("`")[1]: text for text in old[0].splitlines(keepends=True)} | {name: line}
    return before + HEAD + "".join(rows.get(n, "") for n in spec_names()) + rest[old.end() :]


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes the table of docs/audit.md.")
    parser.add_argument("specs", nargs="*", help="shipped names; all if none is given")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    if unknown := set(options.specs) - set(spec_names()):
        parser.error(f"not shipped: {', '.join(sorted(unknown))}")
    for name in options.specs or spec_names():
        line = row(name, audit(psodsl.load(name), best_engine(), options.workers))
        PAGE.write_text(with_row(PAGE.read_text("utf-8"), name, line), "utf-8")
        print(line, end="", file=sys.stderr)


if __name__ == "__main__":
    main()
