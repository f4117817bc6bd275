"""A double oracle for teams beside plain CFR, in three-player Kuhn poker: two against one."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pyspiel
from open_spiel.python.policy import python_policy_to_pyspiel_policy

import efteam_ext
import efteam_openspiel

game = pyspiel.load_game("kuhn_poker(players=3)")
judge = efteam_ext.Judge(game, team=[0, 1])


def as_table(response):
    """A best response as a table of OpenSpiel's, which plays quickest."""
    return python_policy_to_pyspiel_policy(efteam_openspiel.policy(response).to_tabular())


@cache
def payoff(ours, theirs):
    returns = pyspiel.expected_returns(game.new_initial_state(), [ours, ours, theirs], -1, True)
    return returns[0] + returns[1]


def mix(solution, side):
    """The weights of one side's policies in the solved table."""
    return {int(row["action"]) - 1: row["probability"] for row in solution.table(side)}


team, adversary, population, oracle = [], [], "uniform", []
while not oracle or oracle[-1] > 1e-6:
    judged = judge.evaluate(population)
    oracle.append(judged.nash_conv)
    team.append(as_table(judged.without_talk))
    adversary.append(as_table(judged.guarantee))
    table = np.array([[payoff(ours, theirs) for theirs in adversary] for ours in team])
    solution = efteam_ext.solve([table, -table])
    population = [
        (p * q, [team[i], team[i], adversary[j]])
        for i, p in mix(solution, "team").items()
        for j, q in mix(solution, "adversary").items()
    ]

solver, cfr = pyspiel.CFRPlusSolver(game), []
for _ in range(300):
    solver.evaluate_and_update_policy()
    cfr.append(judge.nash_conv(solver.average_policy()))

print(f"double oracle: {oracle[-1]:.6f} after {len(oracle)} rounds; CFR+ stalls at {cfr[-1]:.3f}")
for name, curve in (("double oracle", oracle), ("CFR+", cfr)):
    plt.semilogx(range(1, len(curve) + 1), curve, label=name)
plt.gca().set(xlabel="iteration", ylabel="team nash_conv", ylim=0)
plt.legend()
plt.savefig("double_oracle.png")
