"""What every model is given: symbols as codes, sequences, covariates and weights."""
