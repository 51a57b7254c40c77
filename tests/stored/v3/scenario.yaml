version: 1
pool: {generator: saidman, pairs: 12, altruists: 1, players: [East, P.E.I.]}
mechanisms:
  - alone
  - {name: central, label: longer, max_chain: 2}
behaviour: truthful
rounds: 2
days_per_round: 122
arrivals: {per_round: 4}
trace: true
replications: 2
sweep: {mechanisms.longer.max_cycle: [2, 3]}
long_game: {policies: [alone], players: [East], max_replications: 2}
