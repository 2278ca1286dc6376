"""The file in which a search keeps its finished trials, so that it can resume."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from psodsl.errors import InputError
from psodsl.files import check_writable, write_atomically


class Entry(BaseModel):
    values: dict[str, float]
    score: float | None  # None if these values give no valid spec


class Journal(BaseModel):
    format: Literal["psodsl tuning"] = "psodsl tuning"
    version: Literal[1] = 1
    search: dict[str, Any]  # all that decides a trial's score
    trials: list[Entry] = []

    def save(self, path: Path) -> None:
        write_atomically(path, self.model_dump_json(indent=1).encode() + b"\n")


def open_journal(path: Path, search: dict[str, Any]) -> Journal:
    """A file that belongs to another search, or to nothing known, is refused and left as it is."""
    check_writable(path)
    search = json.loads(json.dumps(search))  # as it will read back, with lists for tuples
    if not path.exists():
        return Journal(search=search)
    advice = "Give another file with --journal, or remove this one to start again."
    try:
        journal = Journal.model_validate_json(path.read_bytes())
    except (ValidationError, OSError):
        raise InputError(
            f"{path} is not a tuning journal of version 1, or is damaged. {advice}"
        ) from None
    if changed := [key for key in search if journal.search.get(key) != search[key]]:
        raise InputError(
            f"{path} belongs to a search with another {' and '.join(changed)}. {advice}"
        )
    return journal
