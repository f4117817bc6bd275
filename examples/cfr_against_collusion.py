"""A CFR agent at three-player Kuhn poker looks safe to nash_conv. Is it safe from collusion?"""

import pyspiel

import efteam_ext

game = pyspiel.load_game("kuhn_poker(players=3)")
cfr = pyspiel.CFRPlusSolver(game)
for _ in range(1000):
    cfr.evaluate_and_update_policy()
policy = cfr.average_policy()

print(f"nash_conv: {pyspiel.nash_conv(game, policy):.5f}")
expected = pyspiel.expected_returns(game.new_initial_state(), policy, -1, True)
print("seat  expects  against a pact  against talk  at best against a pact")
for seat in range(3):
    # The figures are the colluders' total, so the agent gets the opposite.
    judged = efteam_ext.evaluate(game, policy, adversary=seat)
    pact, talk = -judged.without_talk.value, -judged.with_talk.value
    safest = -efteam_ext.solve(game, "tmecor", adversary=seat).upper
    print(f"{seat:4}  {expected[seat]:7.4f}  {pact:14.4f}  {talk:12.4f}  {safest:22.4f}")

print()
print(judged)
