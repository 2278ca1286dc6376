"""``python -m psodsl`` is the ``psodsl`` command."""

from psodsl.cli import main

if __name__ == "__main__":
    main()
