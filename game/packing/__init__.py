"""Ways to pack exchanges, from the alternating search to CP-SAT."""
