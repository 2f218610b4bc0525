"""The scales as the engine learns them, and the variances that they give to runs of orders."""

import numpy as np

from ..._model.hyperprior import FIXED, LOG_NORMAL, Hyperprior

# Single precision cannot hold logits beyond these scales apart. At either end, predictions have
# all but stopped changing.
SCALE_RANGE = (1e-5, 300.0)
OWN_BANDS = 128  # orders that are learnt one by one
BAND_GROWTH = 1.05
SPANS_AT_ONCE = 4096


class Scales:
    """Each log scale is its hyperprior's location plus an *offset*.

    Very high orders share an offset with their neighbours in a *band*, so that the offsets stay few
    at any order. Fixed scales have none.
    """

    def __init__(self, hyperprior: Hyperprior, n_classes: int) -> None:
        self.hyperprior = hyperprior
        # Two free classes with half the variance each have the log odds of one free class.
        self._share = 0.5 if n_classes == 2 else 1.0
        n_orders = 1 if hyperprior.kind == FIXED else len(hyperprior.location)
        edges = [1]
        while edges[-1] < n_orders:
            last = edges[-1]
            edges.append(min(last + 1 if last <= OWN_BANDS else int(last * BAND_GROWTH), n_orders))
        self._edges = np.array(edges)
        self._sizes = np.diff(edges)
        self.n_offsets = len(self._sizes)

    def log_scales(self, offsets: np.ndarray) -> np.ndarray:
        """Orders are on the last axis, as bands are."""
        logs = np.tile(self.hyperprior.location, (*offsets.shape[:-1], 1))
        logs[..., 1 : self._edges[-1]] += np.repeat(offsets, self._sizes, axis=-1)
        return logs

    def tails(self, log_scales: np.ndarray) -> np.ndarray:
        """The variance of all the orders from each one on, and then 0.

        A run's variance is the difference of two of these. High orders mostly have the smallest
        scales, and summing from that end keeps their digits.
        """
        variances = self._share * np.exp(2 * np.clip(log_scales, *np.log(SCALE_RANGE)))
        from_the_end = np.cumsum(variances[..., ::-1], axis=-1)[..., ::-1]
        return np.concatenate([from_the_end, np.zeros_like(variances[..., :1])], axis=-1)

    def variances(self, log_scales: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """A span is the first order of a run and one past its last."""
        tails = self.tails(log_scales)
        return np.ascontiguousarray(
            tails[..., spans[..., 0]] - tails[..., spans[..., 1]], np.float32
        )

    def of_bands(self, offsets: np.ndarray | float) -> np.ndarray:
        """The log scale of each band's first order."""
        return self.hyperprior.location[self._edges[:-1]] + offsets

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The offsets at which each band's first scale leaves the range."""
        location = self.of_bands(0)
        return np.log(SCALE_RANGE[0]) - location, np.log(SCALE_RANGE[1]) - location

    def evidence(
        self, offsets: np.ndarray, spans: np.ndarray, by_span: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the log evidence's gradient and curvature by span to those by the offsets."""
        tails = self.tails(self.log_scales(offsets))
        gradient, curvature = np.zeros(self.n_offsets), np.zeros((self.n_offsets,) * 2)
        for start in range(0, len(spans), SPANS_AT_ONCE):
            some = slice(start, start + SPANS_AT_ONCE)
            edges_within = np.clip(self._edges, spans[some, :1], spans[some, 1:])
            rates = -2 * np.diff(tails[edges_within])  # of each span's variance, by each offset
            gradient += by_span[0, some] @ rates
            curvature += rates.T @ (by_span[1, some, None] * rates)
        return gradient, curvature

    def prior(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log hyperprior's gradient and curvature by the offsets."""
        shape = self.hyperprior.shape
        if self.hyperprior.kind == LOG_NORMAL:
            own, trend = self._sizes / shape**2, self.hyperprior.trend[self._edges[:-1]]
            shared = own * trend
            precision = np.diag(own) - np.outer(shared, shared) / (1 + shared @ trend)
            return -precision @ offsets, precision
        pull = (shape + 1) * np.exp(-offsets)
        return self._sizes * (pull - shape), np.diag(self._sizes * np.maximum(pull, shape))
