import numpy as np

from .._softmax.groups.tree import ContextTree, Histories

def build(histories: Histories, compress: bool, capacity: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows parent, min_order, max_order, example, first_leaf, end_leaf; each case's leaf."""

def follow(tree: ContextTree, queries: Histories) -> tuple[np.ndarray, np.ndarray]:
    """The last group that each history enters, and the highest order that it matches."""
