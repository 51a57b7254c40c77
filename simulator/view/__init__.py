"""The interactive page, which `kegsim view` serves."""
