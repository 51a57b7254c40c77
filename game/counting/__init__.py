"""Counting, sampling and ranking the matchings of a pool of 2-way exchanges."""
