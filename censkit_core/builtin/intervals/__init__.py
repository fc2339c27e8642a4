"""The interval methods that work with any law."""
