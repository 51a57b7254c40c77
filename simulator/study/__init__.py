"""A study: its plan, its runs, and the folder that keeps them."""
