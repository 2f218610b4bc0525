import numpy as np

def cauchy_cdf(arguments: np.ndarray) -> np.ndarray:
    """A probability for each column. The rows are x, total, matched width and rest width."""

def cauchy_ppf(arguments: np.ndarray) -> np.ndarray:
    """A quantile for each column. The rows are q, total, matched width and rest width."""

def sample(family: str, arguments: np.ndarray, bit_generator: np.random.BitGenerator) -> np.ndarray:
    """A draw for each column. The rows are total, matched width and rest width."""
