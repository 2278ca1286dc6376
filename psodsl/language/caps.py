"""Limits on untrusted spec text. Each is far above real use and refuses at once."""

FILE_BYTES = 64 * 1024
NESTING = 120  # levels in one formula, counted through the rules that it uses
EXTENDS = 16
EXPANSION = 20_000  # terms in a spec once every rule is written out
SERIES_TERMS = 100_000
SERIES_NESTING = 2
ERRORS_SHOWN = 20
