"""Where the pickles of version 0.2 look for `Dataset`."""

from .._reading.datasets import Dataset

__all__ = ["Dataset"]
