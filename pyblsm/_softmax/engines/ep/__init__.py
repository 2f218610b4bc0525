"""The deterministic engine: expectation propagation on the grouping tree."""
