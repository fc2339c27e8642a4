"""Lifetime models: from a formula to curves, likelihoods and their derivatives."""
