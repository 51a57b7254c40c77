"""Reading, writing and generating pools."""
