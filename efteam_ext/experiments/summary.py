"""From the rows of an experiment to the numbers that its figures show."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from efteam_ext.experiments.table import Row
from efteam_ext.results.prices import RATIOS, prices


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """Group rows by some columns, in rising order with blanks last."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return dict(sorted(groups.items(), key=lambda item: [(x is None, x or 0) for x in item[0]]))


def price_rows(rows: Iterable[Row]) -> list[Row]:
    """Return a row for each game and price that has a value.

    ``finished`` says that both of its solves were optimal.
    """
    found = []
    solved = (row for row in rows if None not in (row["lower"], row["upper"], row["least"]))
    for solves in grouped((row for row in solved if row["spread"]), "game").values():
        bounds = {row["concept"]: (row["lower"], row["upper"]) for row in solves}
        least = solves[0]["least"]
        optimal = {row["concept"] for row in solves if row["status"] == "optimal"}
        enclosed = least - math.ulp(least), least + math.ulp(least)
        for name, price in prices(bounds, enclosed).items():
            if price.value is not None:
                place = {column: solves[0][column] for column in ("players", "depth", "nu")}
                finished = set(RATIOS[name]) <= optimal
                found.append({**place, "price": name, **vars(price), "finished": finished})
    return found
