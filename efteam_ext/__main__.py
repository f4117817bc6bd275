"""``python -m efteam_ext`` is the ``efteam`` command."""

from efteam_ext.cli import run

if __name__ == "__main__":
    run()
