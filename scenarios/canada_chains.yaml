version: 1
name: canada_chains
description: With 3-way exchanges, chains and failures, what does it cost when provinces match at home first?
seed: 1
pool: {generator: canada, pairs: 145, altruists: 4, year: 2013}
max_cycle: 3
max_chain: 4
mechanisms: [alone, central, central_ir, decentralized]
rounds: 6
days_per_round: 122
arrivals: {per_round: 37, altruists: 4, process: poisson}
departures: {probability: 0.05}   # an assumption, not a published figure
failures: {probability: 0.13}     # a transplant; about a third of 3-way exchanges then fail
bridge_donors: true
replications: 5
# Small budgets keep this quick. They leave more verdicts unknown, and change no transplant.
budgets: {solver: 0.1, search: 0.02, exhaustive_pairs: 3}
sweep: {behaviour: [truthful, internal_first]}
