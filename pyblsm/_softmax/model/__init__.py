"""The problem to solve: the groups, the cases and the prior."""
