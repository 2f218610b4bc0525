"""The estimators that users fit and question."""
