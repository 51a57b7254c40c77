"""Best replies: exact under decentralized mechanisms, searched for under centralized ones."""
