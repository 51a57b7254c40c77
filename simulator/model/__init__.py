"""One run: the Mesa model, the waiting list, the dynamics and the records."""
