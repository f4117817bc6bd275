"""A table keeps every finished row, whatever other programs do to it."""

import errno
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from efteam_ext import GameError
from efteam_ext.experiments import appending as module
from efteam_ext.experiments.appending import appending
from efteam_ext.experiments.table import read_table, trace_text
from reference import DATA, ROOT

ROW = read_table(str(DATA / "format1-table.csv"))[1][0]


def add(table, *games):
    for game in games:
        table.append(ROW | {"game": game})


def games(path, encoding=None):
    return sorted(row["game"] for row in read_table(str(path), encoding)[1])


def replace(path, text):
    path.with_suffix(".new").write_text(text)
    path.with_suffix(".new").replace(path)


def annotated(text):
    return "".join(f"note;{line}" for line in text.replace(",", ";").splitlines(keepends=True))


EDITS = {
    "replaced by an old copy": replace,
    "overwritten by an old copy": lambda path, old: path.write_text(old),
    "saved by a spreadsheet": lambda path, old: path.write_text(annotated(old), "utf-16"),
    "cut short": lambda path, old: os.truncate(path, path.stat().st_size - 20),
    "emptied": lambda path, old: path.write_text(""),
    "deleted": lambda path, old: path.unlink(),
}


@pytest.mark.parametrize("later", ["", "de"])
@pytest.mark.parametrize("edit", EDITS)
def test_no_row_is_lost(edit, later, tmp_path):
    path = tmp_path / "runs.csv"
    with appending(str(path)) as table:
        add(table, "a")
    with appending(str(path)) as table:
        old = path.read_text()
        add(table, "b", "c")
        EDITS[edit](path, old)
        for count, game in enumerate(later, 4):
            add(table, game)
            assert len(games(path)) == count
    assert games(path) == list("abc" + later)
    assert os.listdir(tmp_path) == ["runs.csv"]


def test_edits_are_kept_and_the_lock_outlives_the_file(tmp_path):
    path = tmp_path / "runs.csv"
    with appending(str(path)) as table:
        add(table, "a")
        replace(path, annotated(path.read_text()))
        with pytest.raises(GameError, match="another experiment"), appending(str(path)):
            pass
        add(table, "b")
    assert [row["note"] for row in read_table(str(path))[1]] == ["note", ""]


def test_rows_outlive_an_old_copy_and_then_a_kill(tmp_path):
    (tmp_path / "run").mkdir()
    path = tmp_path / "run/runs.csv"
    with appending(str(path)) as table:
        old = path.read_text()
        add(table, "a", "b")
        replace(path, old)
        killed = shutil.copytree(path.parent, tmp_path / "killed")
    with open(killed / "runs.csv.journal", "a") as journal:
        journal.write("c,3,")
    with appending(str(killed / "runs.csv")) as table:
        add(table, "d")
        assert games(killed / "runs.csv.journal") == ["a", "b", "d"]
    assert games(killed / "runs.csv") == ["a", "b", "d"]


def test_rows_wait_while_another_program_holds_the_table(tmp_path, monkeypatch):
    """As a spreadsheet does on Windows."""
    path = tmp_path / "runs.csv"

    def refuse(name, *_):
        if Path(name) == path:
            raise PermissionError(13, "Permission denied")
        return open(name, *_)

    with appending(str(path)) as table:
        with monkeypatch.context() as patch:
            patch.setattr(module, "open", refuse, raising=False)
            patch.setattr(Path, "replace", lambda _, target: refuse(target))
            add(table, "a", "b")
            assert games(path) == []
        add(table, "c")
        assert games(path) == ["a", "b", "c"]


def test_what_is_no_table_any_more_is_left_alone(tmp_path):
    path = tmp_path / "runs.csv"
    with pytest.raises(GameError, match="All rows are in .*journal"), appending(str(path)) as table:
        add(table, "a")
        path.write_text("my notes\n")
        add(table, "b")
    assert path.read_text() == "my notes\n"
    path.unlink()
    with appending(str(path)):
        assert games(path) == ["a", "b"]


def test_rows_outlive_their_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "run").mkdir()
    with pytest.raises(GameError) as caught, appending(str(tmp_path / "run/runs.csv")) as table:
        add(table, "a")
        shutil.rmtree(tmp_path / "run")
        add(table, "b")
    assert games(re.search("All rows are in (.*)", str(caught.value))[1]) == ["a", "b"]


def test_bounds_keep_every_bit(tmp_path, file):
    rng, path = np.random.default_rng(0), str(tmp_path / "runs.csv")
    lower = rng.normal(size=20) * 10.0 ** rng.integers(-30, 30, 20)
    bounds = list(zip(lower, np.nextafter(lower, np.inf), strict=True))
    with appending(path) as table:
        for game, (low, high) in enumerate(bounds):
            table.append(ROW | {"game": str(game), "lower": low, "upper": high})
    for saved in (path, str(file(trace_text((0.0, *pair) for pair in bounds), "trace.csv"))):
        assert [(row["lower"], row["upper"]) for row in read_table(saved)[1]] == bounds


def test_a_code_page_serves_for_the_same_command_again(tmp_path, efteam):
    (tmp_path / "games").mkdir()
    shutil.copy(ROOT / "examples/guards.efg", tmp_path / "games/стража.efg")
    path = tmp_path / "runs.csv"
    with appending(str(path)) as table:
        add(table, "стража.efg")
    path.write_text(path.read_text("utf-8"), "cp1251")
    assert games(path, "cp1251") == ["стража.efg"]
    command = ["experiment", "-o", path, "--games", tmp_path / "games", "--concepts", "tmecom"]
    assert 'unknown encoding "nope"' in efteam(*command, "--encoding", "nope")[2]
    for _ in range(2):
        assert "0 rows added" in efteam(*command, "--encoding", "cp1251")[1]
        assert games(path) == ["стража.efg"]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_filesystem_without_flock(code, tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    path = tmp_path / "runs.csv"
    for game in "ab":
        with appending(str(path)) as table:
            with pytest.raises(GameError, match="another experiment.*delete"), appending(str(path)):
                pass
            add(table, game)
    assert games(path) == ["a", "b"] and os.listdir(tmp_path) == ["runs.csv"]
