"""The contracts of inference: schemes, estimators, fits, posteriors, intervals, priors, losses."""
