"""The site's checks can fail. ``make docs`` shows that they can pass."""

import os
import shutil
import subprocess
import sys

import pytest

from reference import ROOT

pytest.importorskip("mkdocs")


def test_new_things_appear_and_faults_fail_the_build(tmp_path):
    for name in ("docs", "examples", "efteam_ext", "adapters"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("README.md", "mkdocs.yml"):
        shutil.copy(ROOT / name, tmp_path)
    additions = {
        "docs/new.md": "# New\n[a](gone.md) [b](solving.md#gone) [c](../examples/gone.py)",
        "efteam_ext/__init__.py": '__all__ += ["fresh"]\ndef fresh(): pass',
        "efteam_ext/cli/__init__.py": 'efteam.command("mute")(lambda: None)',
    }
    for name, text in additions.items():
        with open(tmp_path / name, "a") as file:
            print(text, file=file)
    command = [sys.executable, "-m", "mkdocs", "build"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    warnings = "".join(line for line in done.stderr.splitlines() if "WARNING" in line)
    for fault in ("'gone.md'", "#gone", "gone.py", "efteam_ext.fresh has no", "mute has no help"):
        assert fault in warnings
    menu = (tmp_path / "build/site/index.html").read_text()
    for page in ("docs/new", "reference/efteam_ext/fresh", "commands/mute"):
        assert f"{page}.html" in menu
