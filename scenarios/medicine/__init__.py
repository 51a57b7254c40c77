"""Who can give to whom, from what is known of each person."""
