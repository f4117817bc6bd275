"""How files and objects find their adapter, and how a long read is cut short."""

import itertools
from types import SimpleNamespace

import pytest

import efteam_gambit
from efteam_ext import GameError, load_game, solve
from efteam_ext.api import loading
from efteam_ext.hosts import FileFormat, ReadOptions, _registry
from efteam_nodelist._writer import write_node_list


@pytest.fixture
def install(monkeypatch):
    def add(name, **functions):
        functions = {"read_game": lambda game, options: None, "game_names": list} | functions
        known = _registry.adapters() | {name: SimpleNamespace(**functions)}
        for module in (loading, _registry):
            monkeypatch.setattr(module, "adapters", lambda: dict(sorted(known.items())))

    return add


@pytest.mark.parametrize(("name", "game"), [("early", "some/file.efg"), ("third", {"a": "dict"})])
def test_an_adapter_with_only_the_released_functions(name, game, install):
    tree = load_game("2K3")
    install(name, read_game=lambda given, options: tree if given == game else None)
    assert load_game(game) is tree


def test_an_adapter_with_a_file_format(install, file, efteam, tmp_path):
    def read(text, name, options):
        return load_game(text.split()[1])

    named = FileFormat(
        ".name", "name ", "a name with name", read, lambda tree: f"name {tree.title}"
    )
    install("third", file_formats=lambda: [named])
    assert efteam("convert", "2K3", tmp_path / "a.NAME")[0] == 0
    assert load_game(tmp_path / "a.NAME").title == "2K3"
    with pytest.raises(GameError, match='line 2: .* a name with name, but .* starts with "x"'):
        load_game(file("# a comment\nx"))


def test_the_game_files_of_a_folder(file):
    texts = {"a.GBT": "", "b.game": "", "c.txt": "node / leaf payoffs 1=0", "d.txt": "# node /"}
    found = [name for name, text in texts.items() if loading.is_game_file(file(text, name))]
    assert found == ["a.GBT", "b.game", "c.txt"]


@pytest.fixture(scope="module")
def long_files(tmp_path_factory):
    folder, game = tmp_path_factory.mktemp("long"), load_game("4D2")
    (folder / "a.efg").write_text(efteam_gambit.to_efg(game))
    (folder / "a.game").write_text(write_node_list(game))
    (folder / "a.nfg").write_text('NFG 1 R "" { "A" "B" } { 90 90 } ' + "1 -1 " * 8100)
    return folder


@pytest.mark.parametrize("game", ["a.efg", "a.game", "a.nfg", "3L133", "4D2", "3G3"])
def test_a_time_limit_and_ctrl_c_end_a_read(game, long_files, efteam, monkeypatch):
    monkeypatch.chdir(long_files)
    counts = []
    nodes = len(loading.read_game(game, ReadOptions(tick=counts.append)).parent)
    assert counts and 0 < max(counts) <= nodes

    monkeypatch.setattr(loading, "time", SimpleNamespace(monotonic=itertools.count(0, 9).__next__))
    with pytest.raises(GameError, match="^the time limit of 5 s ran out while reading"):
        solve(game, time_limit=5)
    status, out, err = efteam("solve", game, "--time-limit", 5)
    assert (status, out) == (2, "") and "ran out while reading" in err

    def interrupt(nodes):
        raise KeyboardInterrupt

    monkeypatch.setattr(loading, "on_the_clock", lambda *arguments: interrupt)
    status, out, err = efteam("info", game)
    assert (status, out) == (130, "") and "Stopped while reading" in err
