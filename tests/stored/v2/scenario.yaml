version: 1
pool: {generator: saidman, pairs: 12, altruists: 1, players: [East, West]}
max_chain: 2
mechanisms:
  - alone
  - {name: central, label: consecutive, behaviour: internal_first}
rounds: 2
days_per_round: 122
trace: true
precision: {percent: 5, max_replications: 2}
sweep: {arrivals.per_round: [0, 4]}
