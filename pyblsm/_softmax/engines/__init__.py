"""The ways of turning a problem into a posterior."""
