version: 1
name: repeated
description: Do provinces that learn, retaliate and may leave keep a central programme alive?
seed: 1
pool: {generator: saidman, pairs: 60, players: {North: 5, South: 3, East: 1, West: 1}}
mechanisms: [alone, central, central_ir, credits]
behaviour: {default: learning, South: {name: reciprocal, rounds: 2}, West: truthful}
leave_after: 3
rounds: 20
arrivals: {per_round: 20, process: poisson}
departures: {after_rounds: 4}
measure: provinces_left
replications: 8
