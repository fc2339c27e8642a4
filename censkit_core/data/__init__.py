"""Samples, batches of samples, and the files they come from."""
