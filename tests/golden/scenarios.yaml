# Small studies that between them use every design, behaviour and step of a round.
designs:
  pool: {generator: saidman, pairs: 20, players: 3}
  mechanisms:
    - alone
    - central
    - central_ir
    - decentralized
    - {name: decentralized, label: fearful, ties: pessimistic}
    - lexicographic
    - mix_and_match
    - bonus
    - xcm
    - opt_in
    - rejection_proof
    - max_internal
    - points
    - credits
    - {name: credits, label: spend, rule: spend}
    - fair_share
  arrivals: {per_round: 10}
  departures: {probability: 0.1}
  rounds: 2
  audit: true
  budgets: {exhaustive_pairs: 4, exact_lottery: 8, samples: 4, search: 0.01}
chains:
  pool: {generator: uk, pairs: 24, altruists: 2, players: 3}
  mechanisms: [alone, central, central_ir, decentralized, {name: central, label: uk, criteria: uk}]
  failures: {probability: 0.3, embedded_cycles: true, reoptimise: 1}
  bridge_donors: true
  warm_up: 2
  rounds: 3
  trace: true
  cooperative: true
weights:
  pool: {generator: random, pairs: 14, probability: 0.25, players: 2}
  objective: count_then_weight
  mechanisms: [central, decentralized, lexicographic]
  arrivals: {per_round: 5, process: poisson}
  departures: {after_rounds: 2}
  rounds: 3
  trace: true
  audit: true
behaviours:
  pool: {generator: saidman, pairs: 30, altruists: 1, players: [A, B, C, D, E]}
  max_cycle: 3
  max_chain: 2
  mechanisms: [central, decentralized]
  behaviour: {A: learning, B: reciprocal, C: hold_easy, D: internal_first, E: alone}
  leave_after: 1
  arrivals: {per_round: 10, altruists: 0.5}
  failures: {probability: 0.2, reoptimise: 1}
  rounds: 4
  verdicts: false
  trace: true
calendars:
  pool: {generator: uk, pairs: 24, altruists: 1, players: [A, B, C]}
  mechanisms: [alone, credits, decentralized]
  behaviour: truthful
  joint_run_every: 2
  player_rules: {A: {max_cycle: 2, runs_every: 1}, B: {criteria: spain, joins_at: 3}, C: {leaves_at: 4}}
  warm_up: 2
  warm_up_apart: true
  rounds: 4
  replications: 2
  trace: true
replay:
  pool: {file: ../../scenarios/replay.csv}
  days_per_round: 182
  max_cycle: 3
  max_chain: 2
  mechanisms: [alone, central]
  behaviour: truthful
  departures: {probability: 0.1}
  verdicts: false
  trace: true
