"""Thin wrappers of the C core: arrays in, arrays or exceptions out."""
