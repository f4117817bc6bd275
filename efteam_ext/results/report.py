"""What a person is told about each kind of result."""

import math
from collections.abc import Callable
from itertools import islice

from efteam_ext._base.options import NAMES
from efteam_ext.api.comparing import Comparison
from efteam_ext.api.evaluating import Evaluation, Response
from efteam_ext.display.layout import Report, Row
from efteam_ext.game.arrays import Floats
from efteam_ext.game.problem import ADVERSARY, TEAM
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView
from efteam_ext.results.prices import PRICE_NAMES, Price
from efteam_ext.results.solution import Play, Reported, Solution

_ENTRIES, _ROWS, _LABEL = 3, 24, 60  # What a short report shows.
_STOPS = {
    "time_limit": "the time ran out",
    "interrupted": "the solve was stopped",
    "stalled": "this method can get no closer",
}
_SHORTENED = "Shortened. See it all with --full or --json, or in Python with to_dict()."


def report(result: Reported, full: bool = False) -> Report:
    """Describe a solution, a comparison, an evaluation or a response."""
    if isinstance(result, Solution):
        return _solution(result, full)
    if isinstance(result, Comparison):
        return _comparison(result)
    if isinstance(result, Response):
        if result._side == ADVERSARY:
            result = Evaluation(guarantee=result)
        elif result._play.observable:
            result = Evaluation(with_talk=result)
        else:
            result = Evaluation(without_talk=result)
    assert isinstance(result, Evaluation)
    return _evaluation(result, full)


def _solution(solution: Solution, full: bool) -> Report:
    view = solution._play.view
    if solution.status == "optimal":
        status = f"the team's strategy is proven best, to within {solution.gap:.2g}"
    else:
        status = f"{_STOPS[solution.status]}; the strategy is the best found, not proven best"
    facts = [
        *_sides(view),
        ("Value", f"{_figure(solution.value, view.spread)} (the team's total)"),
        ("Bounds", _interval(solution.lower, solution.upper, view.spread)),
        ("Status", f"{solution.status}: {status}"),
        ("Method", f"{solution.method}; upper bound from {solution.proof}"),
        ("Payoffs", _payoffs(view, solution.payoffs)),
    ]
    if solution.deviation_gain is not None:
        gain = _figure(solution.deviation_gain, view.spread)
        pooled = " (the pooled total, not a member's own payoff)" * view.pooled
        facts.append(
            ("Deviation", f"alone, no player moves the team's total by over {gain}{pooled}")
        )
    if solution.sharing == "immediate":
        facts.append(("Sharing", "members report what they see at once"))
    kind = "Worst-case guarantee" if solution.worst_case else NAMES[solution.concept]
    result = Report(f"{kind} of {view.tree.title or 'the game'}", facts)
    if solution.worst_case:
        result.notes.append(
            "The game is not zero-sum, so this is no equilibrium. It is what the team can "
            f"guarantee, coordinating as in a {NAMES[solution.concept]}, whatever the others do."
        )
    _add_strategy(result, "Team", solution._play, TEAM, full)
    _add_strategy(result, "Adversary", solution._play, ADVERSARY, full)
    return result


def _comparison(comparison: Comparison) -> Report:
    view = comparison.tme._play.view
    rows: list[Row] = [("", "Value", "Bounds", "Status")]
    for concept, solution in comparison.solutions.items():
        bounds = _interval(solution.lower, solution.upper, view.spread)
        rows.append((NAMES[concept], _figure(solution.value, view.spread), bounds, solution.status))
    rows += [
        (f"Price {PRICE_NAMES[name]}", *_price(p), "") for name, p in comparison.prices.items()
    ]
    notes = [
        "Values are team totals. Prices are their ratios, with the team's payoffs scaled to [0, 1]."
    ]
    if comparison.tme.worst_case:
        notes.append("The game is not zero-sum: these are worst-case guarantees, not equilibria.")
    title = f"Prices of uncorrelation in {view.tree.title or 'the game'}"
    return Report(title, _sides(view), [("", rows)], notes)


def _price(price: Price) -> tuple[str, str]:
    if price.value is not None:
        return _figure(price.value, 10), _interval(price.lower, price.upper, 10)
    return "zero denominator", "infinite" if math.isinf(
        price.lower
    ) else f"at least {_figure(price.lower, 10, math.floor)}"


def _evaluation(evaluation: Evaluation, full: bool) -> Report:
    responses = evaluation._responses
    view = next(iter(responses.values()))._play.view
    result = Report(f"Evaluation in {view.tree.title or 'the game'}", facts := _sides(view))
    claimed = evaluation._claimed
    for name, verdict in evaluation.checks.items():
        saved, proven = (_figure(getattr(x, name), view.spread) for x in (claimed, evaluation))
        if verdict == "unchecked":
            verdict = "cannot be checked from the strategies alone"
        facts.append((f"Saved {name} bound", f"{saved}: {verdict}; they prove {proven}"))
    headings = {
        "with_talk": ("Colluders who talk get", "Colluders who talk"),
        "without_talk": ("Colluders who do not get", "Colluders who do not talk"),
        "guarantee": ("The team guarantees", "The adversary's best response"),
    }
    for name, response in responses.items():
        figure = _figure(response.value, view.spread)
        if response.status != "optimal":
            figure = f"{_interval(response.lower, response.upper, view.spread)} ({response.status})"
        facts.append((headings[name][0], f"{figure}; {_payoffs(view, response.payoffs)}"))
        if full or not claimed:
            _add_strategy(result, headings[name][1], response._play, response._side, full)
    return result


def _sides(view: TeamView) -> list[Row]:
    team, adversary = (", ".join(map(view.tree.describe_player, seats)) for seats in view.sides)
    return [("Team", team + ", with their payoffs pooled" * view.pooled), ("Adversary", adversary)]


def _payoffs(view: TeamView, payoffs: dict[int, float]) -> str:
    return ", ".join(f"player {n}: {_figure(p, view.spread)}" for n, p in payoffs.items())


def _figure(value: float, spread: float, direction: Callable[[float], int] = round) -> str:
    """Write a number to about eight digits of the spread, ignoring floating-point noise."""
    unit = 10.0 ** (math.floor(math.log10(spread or abs(value) or 1)) - 7)
    unit = max(unit, 10.0 ** (math.floor(math.log10(abs(value) or unit)) - 13))
    return f"{direction(round(value / unit, 4)) * unit + 0.0:.14g}"


def _interval(lower: float, upper: float, spread: float) -> str:
    return f"[{_figure(lower, spread, math.floor)}, {_figure(upper, spread, math.ceil)}]"


def _add_strategy(result: Report, heading: str, play: Play, side: int, full: bool) -> None:
    strategy, observable = (play.team, play.adversary)[side], play.observable
    mediated = observable is not None and len(play.view.sides[side]) > 1
    shortened = not full and len(strategy) > _ENTRIES
    entries = islice(strategy.reached(play.tree, play.sides[side]), None if full else _ENTRIES)
    for index, (weight, behavior, sets) in enumerate(entries, 1):
        title = f"{heading}: the mediator's advice" if mediated else heading
        if len(strategy) > 1:
            title += f": plan {index} of {len(strategy)}, drawn with probability {weight:.6g}"
        if not mediated:
            sets.sort(key=play.tree.infosets.player.__getitem__)
        shown = sets if full else sets[:_ROWS]
        rows: list[Row] = [("Player", "Knows", "Plays")]
        rows += [(*_whereabouts(play, h, full), _mix(play.tree, h, behavior)) for h in shown]
        if mediated:
            rows = [(*rule, *row) for rule, row in zip(_rules(play, shown), rows, strict=True)]
        if len(shown) < len(sets):
            shortened = True
            rows.append((*[""] * (len(rows[0]) - 2), f"... {len(sets) - len(shown):,} more", ""))
        result.tables.append((title, rows) if sets else (f"{title}: never moves", []))
    if shortened and _SHORTENED not in result.notes:
        result.notes.append(_SHORTENED)


def _rules(play: Play, shown: list[int]) -> list[Row]:
    """Number a mediator's rules, and say which rule and move each follows."""
    assert play.observable is not None
    sets, number = play.tree.infosets, {infoset: n for n, infoset in enumerate(shown, 1)}
    rules: list[Row] = [("Rule", "After")]
    for infoset, slot in zip(shown, play.observable.after[shown].tolist(), strict=True):
        earlier = sets.of_slot[slot]
        move = _action(play.tree, earlier, slot - sets.start[earlier]) if slot >= 0 else ""
        rules.append((str(number[infoset]), move and f"{number[earlier]}: {move}"))
    return rules


def _whereabouts(play: Play, infoset: int, full: bool) -> tuple[str, str]:
    tree = play.tree
    if play.observable:
        tree, infoset = play.observable.source, play.observable.reported[infoset]
    sets, seat = tree.infosets, tree.infosets.player[infoset]
    label = sets.labels[infoset] or f"set {sets.keys[infoset]}"
    if not full and len(label) > _LABEL:
        label = label[: _LABEL // 2] + "..." + label[-_LABEL // 2 :]
    return tree.players[seat] or str(tree.number(seat)), label


def _action(tree: Tree, infoset: int, action: int) -> str:
    labels = tree.infosets.actions[infoset]
    distinct = labels[action] and labels.count(labels[action]) == 1
    return labels[action] if distinct else f"{labels[action]} #{action + 1}".strip()


def _mix(tree: Tree, infoset: int, behavior: Floats) -> str:
    played = [(a, p) for a, p in enumerate(behavior[tree.infosets.slots(infoset)]) if p >= 5e-7]
    if len(played) == 1:
        return _action(tree, infoset, played[0][0])
    return ", ".join(f"{_action(tree, infoset, a)} {p:.4g}" for a, p in played)
