version: 1
name: pool_size
description: How does the gain from cooperating grow with the size of the pool?
seed: 1
pool: {generator: canada, year: 2013}
mechanisms: [alone, central, lexicographic]
replications: 10
sweep: {pool.pairs: [50, 100, 150, 200]}
