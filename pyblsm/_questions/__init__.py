"""What can be asked of any model, written once against `Predictor`."""
