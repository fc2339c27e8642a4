"""Planning life tests and predicting failures, for any censkit law."""
