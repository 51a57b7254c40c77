version: 1
name: canada_programme
description: In Canada's running programme, which design gives the most transplants once each province looks after itself?
seed: 1
# The generator supplies the arrivals, departures and failures, which match the programme's published figures.
pool: {generator: canada_registry, pairs: 145, altruists: 8}
max_cycle: 3
max_chain: 4
mechanisms: [alone, central, central_ir, decentralized, lexicographic]
behaviour: best_response
days_per_round: 122
warm_up: 8                 # builds a waiting list that has already been matched
rounds: 12                 # four years
replications: 6
worth: true                # answer in life-years and money too
# A small province stops after a twentieth of the default work, so that the study takes minutes.
budgets: {solver: 0.5}
