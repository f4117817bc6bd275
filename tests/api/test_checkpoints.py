"""Long runs lose nothing."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from efteam_ext import GameError, evaluate, solve
from efteam_ext.formats.checkpoints import read_checkpoint, write_checkpoint
from reference import ROOT

GUARDS = ROOT / "examples/guards.efg"

pytestmark = pytest.mark.usefixtures("kernels")


def stop_below(width):
    def progress(seconds, lower, upper):
        if upper - lower < width and not stopped:
            stopped.append(seconds)
            raise KeyboardInterrupt

    stopped = []
    return progress


@pytest.mark.parametrize(
    ("game", "options"),
    [
        ("3K6", {"adversary": 3, "method": "columns"}),
        ("3L133", {"adversary": 3, "method": "dag"}),
        ("3L133", {"adversary": 3, "method": "search"}),
        ("4K5", {"team": [1, 2]}),
        ("3L133", {"adversary": 3, "concept": "tmecom", "method": "regret"}),
        ("3K4", {"adversary": 2, "concept": "tme"}),
    ],
)
def test_ctrl_c_keeps_the_strategies_and_their_bounds(game, options, tmp_path):
    options |= {"checkpoint": tmp_path / "state", "gap": 1e-4}
    first = solve(game, progress=stop_below(0.05), **options)
    again = solve(game, time_limit=0, **options)
    assert (again.lower, again.upper) == pytest.approx((first.lower, first.upper), abs=1e-9)
    last = solve(game, **options)
    assert last.status == "optimal" and first.lower - 1e-4 <= last.lower <= first.upper
    assert evaluate(game, last).checks["lower"] == "confirmed"
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


def test_a_killed_solve_goes_on(tmp_path):
    program = """
import os, efteam_ext
def progress(seconds, lower, upper):
    if upper - lower < 2e-3:
        os.kill(os.getpid(), 9)
efteam_ext.solve("3K4", "tme", adversary=2, gap=1e-6, progress=progress,
                 checkpoint="state", checkpoint_every=0)
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -9
    options = {"adversary": 2, "checkpoint": tmp_path / "state"}
    kept, fresh = (solve("3K4", "tme", time_limit=0, **o) for o in (options, {"adversary": 2}))
    assert kept.upper - kept.lower < fresh.upper - fresh.lower
    last = solve("3K4", "tme", gap=1e-6, **options)
    assert last.status == "optimal" and last.value == pytest.approx(0.0236828, abs=1e-6)


def test_what_is_not_its_own_is_refused_and_left_alone(tmp_path, file):
    state = tmp_path / "state"
    solve(GUARDS, checkpoint=state)
    content = state.read_bytes()
    with zipfile.ZipFile(state) as archive, zipfile.ZipFile(tmp_path / "old", "w") as old:
        old.writestr(
            "checkpoint", json.dumps(json.loads(archive.read("checkpoint")) | {"release": "0.0.1"})
        )
    flipped = content.replace("best response".encode("utf-32-le"), b"x" * 52)
    for game, path, options, message in [
        ("3K4", state, {"adversary": 3}, 'another game: ".*", not "3K4"'),
        (GUARDS, state, {"team": 3}, r"other sides.*\[1, 2\].*\[3\]"),
        (GUARDS, state, {"concept": "tme"}, "another concept"),
        (GUARDS, tmp_path / "old", {}, 'another release of efteam: "0.0.1"'),
        (GUARDS, file(b"my thesis", "thesis"), {}, "no checkpoint of efteam's"),
        (GUARDS, file(content[:-99], "short"), {}, "cut short"),
        (GUARDS, file(flipped, "flipped"), {}, "damaged"),
    ]:
        before = path.read_bytes()
        with pytest.raises(GameError, match=message):
            solve(game, checkpoint=path, **options)
        assert path.read_bytes() == before


def test_a_full_disk_loses_neither_the_solve_nor_the_last_state(tmp_path, monkeypatch, caplog):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    solve(GUARDS, checkpoint=tmp_path / "state", time_limit=0)
    before = (tmp_path / "state").read_bytes()
    monkeypatch.setattr("os.fsync", full_disk)
    assert solve(GUARDS, checkpoint=tmp_path / "state").status == "optimal"
    assert "No space left" in caplog.text and (tmp_path / "state").read_bytes() == before


def test_no_damaged_byte_hides_any_state(tmp_path):
    path, states = tmp_path / "state", {"a": {"x": [1, 2], "y": [3]}, "b": {"x": [4]}}
    write_checkpoint(path, {}, states)
    content, refused = path.read_bytes(), 0
    for place in range(len(content)):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x81]) + content[place + 1 :])
        try:
            np.testing.assert_equal(read_checkpoint(path, lambda header: None), states)
        except GameError as error:
            assert "damaged" in str(error)
            refused += 1
    assert refused > len(content) / 2
