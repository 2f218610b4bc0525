"""The scales as the engine learns them."""

import numpy as np

from ...model.hyperprior import FIXED, LOG_NORMAL, Hyperprior

# Single precision cannot hold logits beyond these scales apart. At either end, predictions have
# all but stopped changing.
SCALE_RANGE = (1e-5, 300.0)
OWN_BANDS = 128  # orders that are learnt one by one
BAND_GROWTH = 1.05


class Scales:
    """Each log scale is its hyperprior's location plus a *departure*.

    Very high orders share a departure with their neighbours in a *band*, so that there are few
    at any order. Fixed scales have none.
    """

    def __init__(self, hyperprior: Hyperprior, n_classes: int) -> None:
        self.hyperprior = hyperprior
        # Two free classes with half the variance each have the log odds of one free class.
        self.share = 0.5 if n_classes == 2 else 1.0
        n_orders = 1 if hyperprior.kind == FIXED else len(hyperprior.location)
        edges = [1]
        while edges[-1] < n_orders:
            last = edges[-1]
            edges.append(min(last + 1 if last <= OWN_BANDS else int(last * BAND_GROWTH), n_orders))
        self._edges = np.array(edges)
        self._sizes = np.diff(edges)
        self.n_bands = len(self._sizes)

    def log_scales(self, departures: np.ndarray) -> np.ndarray:
        """Orders are on the last axis, as bands are."""
        logs = np.tile(self.hyperprior.location, (*departures.shape[:-1], 1))
        logs[..., 1 : self._edges[-1]] += np.repeat(departures, self._sizes, axis=-1)
        return logs

    def tails(self, log_scales: np.ndarray) -> np.ndarray:
        """The variance of all the orders from each one on, and then 0.

        A run's variance is the difference of two of these. High orders mostly have the smallest
        scales, and summing from that end keeps their digits.
        """
        variances = self.share * np.exp(2 * np.clip(log_scales, *np.log(SCALE_RANGE)))
        from_the_end = np.cumsum(variances[..., ::-1], axis=-1)[..., ::-1]
        return np.concatenate([from_the_end, np.zeros_like(variances[..., :1])], axis=-1)

    def of_bands(self, departures: np.ndarray | float) -> np.ndarray:
        """The log scale of each band's first order."""
        return self.hyperprior.location[self._edges[:-1]] + departures

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The departures at which each band's first scale leaves the range."""
        location = self.of_bands(0)
        return np.log(SCALE_RANGE[0]) - location, np.log(SCALE_RANGE[1]) - location

    def rates(self, tails: np.ndarray, low: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Runs x bands: the derivatives of the variances of the orders from `low` up to `end`."""
        return -2 * np.diff(tails[np.clip(self._edges, low[:, None], end[:, None])])

    def gradient(self, tails: np.ndarray, by_tail: np.ndarray) -> np.ndarray:
        """By the departures, from gradients by the tails on the last axis."""
        by_order = 2 * (tails[:-1] - tails[1:]) * np.cumsum(by_tail[..., :-1], axis=-1)
        return np.add.reduceat(by_order, self._edges[:-1], axis=-1)

    def prior(self, departures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log hyperprior's gradient and curvature by the departures."""
        shape = self.hyperprior.shape
        if self.hyperprior.kind == LOG_NORMAL:
            own, trend = self._sizes / shape**2, self.hyperprior.trend[self._edges[:-1]]
            shared = own * trend
            precision = np.diag(own) - np.outer(shared, shared) / (1 + shared @ trend)
            return -precision @ departures, precision
        pull = (shape + 1) * np.exp(-departures)
        return self._sizes * (pull - shape), np.diag(self._sizes * np.maximum(pull, shape))
