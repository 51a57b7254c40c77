"""What a registry's past says: why pairs left, at what rates, and who is likely to come next."""
