version: 1
pool: {file: pool.json}
max_chain: 2
mechanisms: [alone, {name: decentralized, label: agent, ties: optimistic}]
rounds: 2
replications: 2
