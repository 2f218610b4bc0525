"""The exact engines: the hybrid and the slice sampler."""
