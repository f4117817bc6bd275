"""``python -m efteam_ext`` is the ``efteam`` command."""

from efteam_ext.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
