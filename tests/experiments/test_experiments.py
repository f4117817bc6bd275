"""Experiments, with real processes that get killed, and their figures."""

import shutil
import subprocess
import sys
import time
from fractions import Fraction

import pandas
import psutil
import pytest

from efteam_ext import generators, solve
from efteam_ext.experiments import tasks, worker
from efteam_ext.experiments.appending import appending
from efteam_ext.experiments.summary import price_rows
from efteam_ext.experiments.table import read_table
from reference import DATA, ROOT

GRID = ["--depths", "3-5", "--nu", "0.5,1", "--seeds", "0-5", "--concepts", "tmecom,tmecor"]
ROWS = 3 * 2 * 6 * 2


def start(table, *more):
    command = [sys.executable, "-m", "efteam_ext", "experiment", "-o", str(table), *GRID, *more]
    return psutil.Popen(command, stdout=subprocess.DEVNULL)


def wait_for_rows(table, count, process):
    while not table.exists() or table.read_text().count("\n") <= count:
        assert process.poll() is None
        time.sleep(0.005)


def assert_complete(table):
    frame = pandas.read_csv(table)
    assert len(frame) == ROWS == len(frame.drop_duplicates(["game", "concept"]))
    return frame


def test_a_killed_run_resumes_with_nothing_lost_or_repeated(tmp_path, efteam):
    table = tmp_path / "runs.csv"
    process = start(table, "--workers", "1")
    wait_for_rows(table, 5, process)
    workers = process.children()
    process.kill()
    process.wait()
    before = table.read_text().rpartition("\n")[0]
    table.write_text(before + "\nrandom n=3 d=5 nu=1.0 seed=5,3,5,1.0,5,32,tmecor,opt")
    assert efteam("experiment", "-o", table, *GRID)[0] == 0
    assert table.read_text().startswith(before)
    row = assert_complete(table).query(
        "depth == 5 and nu == 1 and seed == 5 and concept == 'tmecor'"
    )
    assert row.lower.item() == pytest.approx(solve(generators.random_game(3, 5, 1, seed=5)).value)
    assert (
        f"0 rows added, 0 of them not optimal; {ROWS} were"
        in efteam("experiment", "-o", table, *GRID)[1]
    )
    assert all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers)


def test_a_killed_process_and_an_edit_cost_no_row(tmp_path):
    table = tmp_path / "runs.csv"
    process = start(table, "--workers", "1")
    wait_for_rows(table, 5, process)
    table.with_suffix(".new").write_text(table.read_text().partition("\n")[0])
    table.with_suffix(".new").replace(table)
    next(p for p in process.children() if p.cmdline()[-1:] == [worker.__name__]).kill()
    assert process.wait() == 0
    assert set(assert_complete(table).status) == {"optimal"}


def test_a_solve_that_runs_out_of_time_is_a_row():
    options = {"gap": None, "backend": "cbc", "team": None, "adversary": None, "time_limit": 0}
    planned = tasks.plan(tasks.grid([3], [16], [1.0], [0], {2: 1}, 0), ["tmecor"], **options)
    assert tasks.perform(planned[0])["status"] == "time_limit"


def test_a_folder_with_odd_names_and_a_bad_file(tmp_path, efteam):
    games, table = tmp_path / "games", tmp_path / "runs.csv"
    games.mkdir()
    shutil.copy(ROOT / "examples/guards.efg", games / '=1+1, "é".EFG')
    (games / "bad.efg").write_text("EFG 2")
    (games / "notes.txt").write_text("Two games, and one that is cut off.")
    nodes = ["/ player 1 actions a", "/P1:a leaf payoffs 1=0.1 2=-0.1"]
    (games / "nodes.txt").write_text("".join(f"node {node}\n" for node in nodes))
    assert efteam("experiment", "-o", table, "--games", games, "--workers", 1)[0] == 0
    frame = pandas.read_csv(table).set_index("game")
    assert "notes.txt" not in frame.index
    bounds = [(r["lower"], r["upper"]) for r in read_table(str(table))[1] if "nodes" in r["game"]]
    assert [lower <= Fraction(1, 10) <= upper for lower, upper in bounds] == [True] * 3
    assert frame.lower['\'=1+1, "é".EFG'].tolist() == pytest.approx([3 / 4, 1 / 2, 3 / 8])
    assert frame.message["bad.efg"].str.startswith("bad.efg, line 1: the file is cut off").all()
    assert efteam("plot", table, "-o", tmp_path)[0] == 0
    found = {row["price"]: row for row in price_rows(read_table(str(table))[1])}
    for name, price in {"com_no": 2, "cor_no": Fraction(4, 3), "com_cor": Fraction(3, 2)}.items():
        assert found[name]["value"] == pytest.approx(float(price))
        assert found[name]["lower"] <= price <= found[name]["upper"]


def test_format_1_opens_however_it_was_saved(file):
    text = (DATA / "format1-table.csv").read_text()
    _, rows = read_table(str(DATA / "format1-table.csv"))
    assert [row["concept"] for row in rows[:3]] == ["tmecom", "tmecor", "tme"]
    for saved in (
        text.replace(",", ";").encode("utf-8-sig"),
        "sep=,\n" + text.replace("game,", "Game,").replace(",16384,", ',"16,384",'),
        text.replace(",3,5,", ",3.0,5.0,"),
        text.replace("\n", "\r\n").rstrip().encode("utf-16"),
    ):
        path = str(file(saved, "runs.csv"))
        with appending(path) as table:
            table.append(rows[0] | {"game": "new"})
        assert read_table(path)[1] == [*rows, rows[0] | {"game": "new"}]


def test_other_files_and_busy_tables_are_left_alone(file, efteam):
    path = file("name,age\nx,1\n", "people.csv")
    assert efteam("experiment", "-o", path)[0] == 2 and path.read_text() == "name,age\nx,1\n"
    with appending(str(file("", "runs.csv"))):
        assert "another experiment" in efteam("experiment", "-o", path.with_name("runs.csv"))[2]


def test_figures(tmp_path, efteam):
    status, out, _ = efteam(
        "plot", DATA / "format1-table.csv", "-o", tmp_path / "new", "--format", "svg"
    )
    assert (status, len(out.split())) == (0, 4)
    assert "unfinished" in (tmp_path / "new/times-3p.svg").read_text()
    efteam("solve", "3K4", "--adversary", 1, "--trace", tmp_path / "trace.csv")
    assert efteam("plot", tmp_path / "trace.csv", "-o", tmp_path)[0] == 0
    assert (tmp_path / "bounds.png").read_bytes().startswith(b"\x89PNG")
