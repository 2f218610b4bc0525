"""The paper's model: its groups, priors, training tables, engines and predictor."""
