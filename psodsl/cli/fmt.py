"""``psodsl fmt``"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from psodsl.errors import InputError


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)],
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing; exit with 1 if a file would change.")
    ] = False,
) -> None:
    """Rewrite spec files in the standard layout, as UTF-8. Comments and order are kept."""
    from psodsl.errors import SpecError
    from psodsl.files import write_atomically
    from psodsl.language.format import format_source
    from psodsl.language.source import from_file

    status = 0
    for path in files:
        try:
            data = format_source(from_file(path)).encode()
            if data != path.read_bytes():
                if not check:
                    write_atomically(path, data)
                print(f"{path}: {'would be reformatted' if check else 'reformatted'}")
                status = max(status, int(check))
        except InputError as error:
            print(error if isinstance(error, SpecError) else f"error: {error}", file=sys.stderr)
            status = 2
    raise typer.Exit(status)
