version: 1
name: two_way_centre
description: When provinces use 3-way exchanges, does limiting the centre to 2-way ones restore stability?
seed: 1
pool: {generator: saidman, pairs: 24, players: 3}
max_cycle: 3
mechanisms:
  - alone
  - {name: lexicographic, label: 3-way centre}
  - {name: lexicographic, label: 2-way centre, max_external_cycle: 2}
measure: unstable_rounds
replications: 100
sweep: {behaviour: [truthful, best_response]}
