"""The ways of grouping patterns that occur in the same training cases."""
