"""Notebook front-ends that discover the installed censkit plugins."""
