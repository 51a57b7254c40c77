version: 1
name: tournament
description: How do all the designs rank, with truthful provinces and with strategic ones?
seed: 1
pool: {generator: saidman, pairs: 48, players: 4}
# weight_and_match is left out: it is defined for two players only.
mechanisms:
  - alone
  - central
  - central_ir
  - decentralized
  - lexicographic
  - mix_and_match
  - bonus
  - xcm
  - opt_in
  - rejection_proof
  - max_internal
  - patient_stable
  - points
  - credits
  - {name: credits, label: credits (spend), rule: spend}
  - {name: fair_share, label: fair_share (Shapley)}
  - {name: fair_share, label: fair_share (nucleolus), target: nucleolus}
  - {name: fair_share, label: fair_share (benefit), target: benefit}
rounds: 4
arrivals: {per_round: 20}
departures: {after_rounds: 3}
measure: transplants
replications: 10
audit: true
cooperative: true
budgets: {exhaustive_pairs: 6, exact_lottery: 16, samples: 12}
sweep: {behaviour: [truthful, best_response]}
