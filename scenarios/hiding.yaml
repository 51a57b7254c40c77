version: 1
name: hiding
description: Does it pay to hide pairs? Under central_ir it does; under lexicographic it does not.
seed: 1
# Small, sparse pools, where every set to withhold can be tried and every verdict is proved.
pool: {generator: random, pairs: 16, probability: 0.16, players: [East, West]}
mechanisms: [alone, central_ir, lexicographic]
replications: 100
audit: true
budgets: {exhaustive_pairs: 14}
# Read the truthful table's "equilibrium" and "best gain" columns: they show who is tempted.
sweep: {behaviour: [truthful, best_response]}
