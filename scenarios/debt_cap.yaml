version: 1
name: debt_cap
description: What does a cap on debt cost?
seed: 1
pool: {generator: canada_registry, pairs: 145, altruists: 4}
max_cycle: 3
max_chain: 4
mechanisms:
  - {name: central, label: uncapped}
  - {name: central, label: capped, max_debt: 3}
baseline: uncapped
behaviour: truthful
days_per_round: 122
warm_up: 8                 # builds a waiting list that has already been matched
rounds: 12                 # four years
replications: 10
verdicts: false
worth: true                # answer in life-years and money too
# The most that a province's kidneys given may differ from its kidneys received.
sweep: {mechanisms.capped.max_debt: [0, 1, 3]}
