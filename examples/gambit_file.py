"""Solve a Gambit file, and go on in pygambit. Needs the extra ``gambit``."""

from pathlib import Path

import pygambit

import efteam_ext
import efteam_gambit

OLD = pygambit.__version__.startswith("16")  # Version 17 renames two things.


def payoff(profile, player):
    return profile.payoff(player) if OLD else profile.payoffs[player]


game = pygambit.read_efg(str(Path(__file__).with_name("guards.efg")))

alone = efteam_ext.solve(game, "tme")
((_, profile),) = efteam_gambit.profiles(alone)
print(f"TME: value {alone.value:.3f}, and Gambit finds a regret of {profile.max_regret():.3f}")

agreed = efteam_ext.solve(game, "tmecor")
for weight, profile in efteam_gambit.profiles(agreed):
    print(f"TMECor: with probability {weight:.2f} the scout expects {payoff(profile, 'Scout'):.3f}")

# A team that talks is one player of a two-player game, which Gambit can solve too.
talking = efteam_ext.solve(game, "tmecom")
observable = efteam_gambit.to_game(talking)
result = pygambit.nash.lp_solve(observable)
equilibrium = result.equilibria[0] if OLD else result.equilibrium
team = next(iter(observable.players))
print(f"TMECom: value {talking.value:.3f}, and Gambit's LP gives {payoff(equilibrium, team)}")
