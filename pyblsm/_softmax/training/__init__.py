"""Each estimator's training data as codes, and how symbols, patterns and new cases map to those."""
