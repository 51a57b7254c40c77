version: 1
name: canada
description: Which design gives Canada's ten provinces the most transplants once each looks after itself?
seed: 1
pool: {generator: canada, pairs: 150, year: 2013}
mechanisms: [alone, central, central_ir, decentralized, lexicographic]
behaviour: best_response
rounds: 12                 # four years of match runs
arrivals: {per_round: 37}
replications: 5
budgets: {search: 0.5}     # enough to prove nearly every round
