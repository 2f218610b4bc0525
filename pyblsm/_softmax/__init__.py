"""A fit of the softmax model: its training data and its posterior, put together."""
