version: 1
name: hiding
description: Under which designs does it pay a province to withhold pairs?
seed: 1
# Small, sparse pools, where every set to withhold can be tried and every verdict is proved.
pool: {generator: random, pairs: 16, probability: 0.16, players: [East, West]}
mechanisms: [alone, central_ir, lexicographic]
replications: 100
audit: true
budgets: {exhaustive_pairs: 14}
measure: largest_gain
sweep: {behaviour: [truthful, best_response]}
