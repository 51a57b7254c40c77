"""What is recorded of a run. Each measure reads the log of a round, and gives its own columns."""
