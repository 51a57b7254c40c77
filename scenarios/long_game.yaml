version: 1
name: long_game
description: Over four years, does Ontario gain by matching at home first or by leaving, and under which design?
seed: 1
# The programme of canada_programme.yaml, but for its chains of 4, which make this study several times slower.
pool: {generator: canada_registry, pairs: 145, altruists: 4}
max_cycle: 3
max_chain: 2
mechanisms: [central, central_ir]
behaviour: truthful        # where every province starts
days_per_round: 122
warm_up: 8
rounds: 12                 # four years
replications: 24
long_game:
  policies: [truthful, internal_first, alone]
  players: [Ontario]       # the largest province; add others, and each costs about as much again
  max_replications: 96     # raise it to decide more switches; the folder's runs are kept
  max_steps: 2
