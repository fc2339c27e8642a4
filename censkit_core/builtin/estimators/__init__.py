"""The estimators that work with any law."""
