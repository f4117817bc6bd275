"""Reading a formula in the DIMACS CNF format."""

import re

from efteam_ext._base.errors import GameError, quote


def read_dimacs(text: str, name: str) -> list[list[int]]:
    """Return the clauses, each of which ends with 0. The ``p cnf`` line is optional."""
    clauses: list[list[int]] = [[]]
    promised = None
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip().startswith("%"):  # SATLIB's files end so.
            break
        if header := re.fullmatch(r"\s*p\s+cnf\s+[0-9]+\s+([0-9]{1,18})\s*", line):
            promised = int(header[1])
        for word in [] if header or line.strip().startswith("c") else line.split():
            if not re.fullmatch(r"[+-]?[0-9]{1,18}", word):
                raise GameError(f"{name}, line {number}: {quote(word)} is not a literal")
            if int(word):
                clauses[-1].append(int(word))
            elif clauses[-1]:
                clauses.append([])
            else:
                raise GameError(f"{name}, line {number}: the clause is empty")
    clauses = [clause for clause in clauses if clause]
    if promised not in (None, len(clauses)):
        raise GameError(
            f"{name}: the p line promises {promised} clauses, but there are {len(clauses)}"
        )
    return clauses
