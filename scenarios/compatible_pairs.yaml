version: 1
name: compatible_pairs
description: Should the programme admit compatible pairs?
seed: 1
pool: {generator: canada_registry, pairs: 145, altruists: 4}
# One arrival in six is compatible, as in the ENCKEP simulator's model of the UK. Today none is admitted.
compatible_pairs: {share: 0.17, admit: false}
mechanisms:
  - {name: central, label: today}
  - {name: central, label: admitted, compatible_pairs: {admit: true}}
baseline: today
behaviour: truthful
verdicts: false
max_chain: 3               # one less than the generator's, so that the study takes under a minute
warm_up: 6
rounds: 9                  # three years
replications: 16
worth: true
