"""Two players collude at OpenSpiel's three-player Kuhn poker, and OpenSpiel checks the answer."""

import numpy as np
import pyspiel
from open_spiel.python.algorithms.evaluate_bots import evaluate_bots

import efteam_ext
import efteam_openspiel

game = pyspiel.load_game("kuhn_poker(players=3)")
solution = efteam_ext.solve(game, "tmecor", adversary=0)
print(f"The team guarantees {solution.value:.6f} with {solution.support} joint plans.")

# Exactly: the most that the adversary can get against the team's lottery.
device = efteam_openspiel.correlation_device(solution)
best_reply = pyspiel.cce_dist(game, device, 0).best_response_values[0]
print(f"OpenSpiel's best response holds it to {-best_reply:.6f}.")

# By play: the team's bots draw one joint plan for each hand.
bots, rng = efteam_openspiel.bots(solution, seed=0), np.random.RandomState(0)
returns = [evaluate_bots(game.new_initial_state(), bots, rng) for _ in range(5000)]
print(f"In 5,000 hands it wins {-np.mean(returns, axis=0)[0]:.3f} a hand.")
