"""From the moves of a bridge deal to the defenders' signals in its last three tricks."""

import re
from collections import defaultdict
from pathlib import Path

import pyspiel

import efteam_ext
import efteam_openspiel

state = pyspiel.load_game("bridge(use_double_dummy_result=false)").new_initial_state()
moves = Path(__file__).with_name("three_notrump.txt").read_text("utf-8")
for name in re.sub("#.*", "", moves).split():
    state.apply_action(state.string_to_action(name))

ending = efteam_openspiel.ending(state)
print(f"The public moves leave {len(efteam_openspiel.deals(state))} deals.")
agreed, alone = (efteam_ext.solve(ending, concept, gap=1e-3) for concept in ("tmecor", "tme"))
print(
    f"If the defenders agree beforehand: {agreed.value:.2f}. If they play alone: {alone.value:.2f}."
)

# They draw a plan in secret. It says what West discards, and what East then makes of it.
cards = defaultdict(dict)
for row in agreed.table("team"):
    cards[row["player"], row["infoset"]][row["plan"]] = row["action"]
for seat, heading in ((3, "West's discard"), (1, "East's lead, after West and North discard")):
    print(f"\n{heading}, where the plans differ:")
    for (player, knows), plays in cards.items():
        if player == seat and len(set(plays.values())) > 1 and ("after" in knows) == (seat == 1):
            print(f"  {knows:22}", *(f"plan {plan}: {card:4}" for plan, card in plays.items()))

bots, played = efteam_openspiel.bots(agreed, seed=0), []
while not state.is_terminal():
    move = bots[state.current_player()].step(state)
    played.append(state.action_to_string(move))
    state.apply_action(move)
print("\nOn the true deal the bots play", *played)
