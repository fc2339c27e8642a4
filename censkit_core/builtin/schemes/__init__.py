"""The censoring schemes."""
