"""The keys of a scenario, and how its file is read."""
