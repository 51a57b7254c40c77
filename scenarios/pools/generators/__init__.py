"""Pools drawn at random."""
