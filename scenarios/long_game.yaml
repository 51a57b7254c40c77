version: 1
name: long_game
description: Over four years, does a large province gain by matching at home first or by leaving, and under which design?
seed: 1
# The programme of canada_programme.yaml, but for its chains of 4, which make this study several times slower.
pool: {generator: canada_registry, pairs: 145, altruists: 4}
max_cycle: 3
max_chain: 2
mechanisms:
  - central
  - central_ir
  - {name: credits, rule: spend}
  - {name: fair_share, target: benefit}
  # Without a limit, some waiting lists take minutes. With it, no province rejects a matching either,
  # but on those lists the matching may have fewer transplants than the best such one.
  - {name: rejection_proof, max_objections: 6}
behaviour: truthful        # where every province starts
verdicts: false
days_per_round: 122
warm_up: 8
rounds: 12                 # four years
replications: 16
long_game:
  policies: [truthful, internal_first, alone]
  players: [Ontario, British Columbia & Yukon, Alberta, Quebec]
  max_replications: 16     # raise it to decide more switches; the folder's runs are kept
  max_steps: 2
