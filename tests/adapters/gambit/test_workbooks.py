"""Gambit's .gbt workbooks."""

import pytest

from efteam_ext import GameError, load_game, solve

TABLE = '\nNFG 1 R "Pennies" { "A" "B" } { 2 2 }\n3 -3 -1 1 -1 1 1 -1\n'
BOOK = f"""<?xml version="1.0" encoding="UTF-8"?>
<gambit:document xmlns:gambit="http://gambit.sourceforge.net/" version="0.1">
<numbers decimals="4"/>
<game>
<nfgfile>{TABLE}</nfgfile>
<analysis type="list"><profile type="mixed">1/3,2/3,1/3,2/3</profile></analysis>
</game>
</gambit:document>
"""


def test_a_table_and_a_tree(file):
    assert solve(file(BOOK, "book.gbt")).value == pytest.approx(1 / 3)
    tree = BOOK.replace("nfgfile", "efgfile").replace(TABLE, 'EFG 2 R "" { "A" } t "" 1 "" { 7 }')
    assert load_game(file(tree, "book.xml")).payoffs.tolist() == [[7]]


@pytest.mark.parametrize("before", ["", '<!-- old -->\n<colors/><font size="9"/>\n'])
def test_an_old_workbook_has_no_root(before, file):
    game = BOOK[BOOK.index("<game>") : BOOK.index("</gambit:")]
    for prolog in ("", '<?xml version="1.0"?>\n'):
        assert solve(file(prolog + before + game, "old.gbt")).value == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("content", "title"),
    [
        (BOOK.replace("Pennies", "R&D <or> x < 1"), "R&D <or> x < 1"),
        (BOOK.replace("Pennies", "<b>x</b> &x;"), "<b>x</b> &x;"),
        (BOOK.replace("Pennies", "R&amp;D &#233;"), "R&D é"),
        (BOOK.replace(TABLE, f"<![CDATA[{TABLE}]]>"), "Pennies"),
        (BOOK.replace("<game>", "<!-- <efgfile> --><game>"), "Pennies"),
        (BOOK.replace("Pennies", "Игра").replace("UTF-8", "windows-1251").encode("cp1251"), "Игра"),
        (BOOK.replace("Pennies", "Café").encode("cp1252"), "Café"),
        (("\n" + BOOK).encode("utf-16"), "Pennies"),
    ],
    ids=lambda value: "",
)
def test_labels_escaped_or_not(content, title, file):
    assert load_game(file(content)).title == title


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BOOK.replace("1 -1\n", "1 x\n"), ', line 7: "x" is not a finite number'),
        (BOOK[: BOOK.index("1 -1\n")], ", line 7: the file is cut off"),
        (BOOK.replace("</game>", "</gam>"), ", line 10: not valid XML: mismatched tag"),
        (BOOK.replace("game>", "other>"), ": not a Gambit workbook"),
        ('<?xml version="1.0"?><svg/>', ": not a Gambit workbook"),
        (BOOK.replace(TABLE, ""), ", line 1: .*expected EFG or NFG"),
        (
            BOOK.replace("?>", '?><!DOCTYPE d [<!ENTITY e "x">]>').replace("Pennies", "&e;"),
            ": it declares XML entities",
        ),
    ],
    ids=lambda value: value[:12],
)
def test_faults(content, message, file):
    with pytest.raises(GameError, match=f"book.gbt{message}"):
        load_game(file(content, "book.gbt"))
