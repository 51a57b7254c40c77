"""Questions about one pool: its equilibria, their census, and who gains by lying."""
