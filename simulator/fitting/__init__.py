"""From a registry to a scenario for its next years, with a check against its past."""
