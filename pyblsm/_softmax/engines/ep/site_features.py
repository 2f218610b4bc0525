"""The sites' features, and what the sites say about their coefficients."""

import numpy as np

from pyblsm._core import features as core
from pyblsm._support.limits import check_fits_machine
from pyblsm._support.threads import Cancellation, run_tasks

from ...groups.tree import ContextTree
from ...model.features import Features
from .covariance import Precision
from .layout import Layout
from .state import State

MATRICES = 12  # that are held at once, while the precision is inverted


class SiteFeatures:
    """A row is a slot, counted from the first site's. Empty slots have no features."""

    def __init__(self, tree: ContextTree, layout: Layout, features: Features) -> None:
        assert layout.examples
        self.tree, self.layout, self.space = tree, layout, features.space
        space, (example, self._first_site) = features.space, layout.examples
        check_fits_machine(
            8 * MATRICES * layout.n_classes * space.n_entries,
            f"{space.n_features - 1:,} covariate levels with {layout.n_classes:,} classes",
            "Use fewer covariates or effects, or merge rare levels or symbols.",
        )
        self._row_of_site = layout.slot_of_site - np.int32(layout.first_site)
        case_of_row = np.full(len(layout.weight), -1)
        case_of_row[self._row_of_site] = example
        self.rows = features[case_of_row]
        self.rows.values[case_of_row < 0] = 0

    @property
    def cost(self) -> float:
        """Of the precision and its inverse, roughly, in sweeps."""
        values = self.rows.values
        return values.shape[1] / 5 + self.space.n_entries * self.space.n_features / values.size / 20

    def diagonals(self, state: State) -> np.ndarray:
        """Rows x classes: the diagonal of J(h), for all a site's copies."""
        h = state.site_precisions().astype(float)
        h *= np.maximum(1 - h / (h @ np.ones(h.shape[1]))[:, None], 0)
        return h.astype(np.float32)

    def thin(self, precisions: np.ndarray, grain: float) -> None:
        """Of the precisions below `grain`, raise an even sample to it and drop the others."""
        for of_class in precisions.T:
            faint = self._row_of_site[of_class[self._row_of_site] < grain]
            grains = np.floor(np.cumsum(of_class[faint], dtype=float) / grain + 0.5)
            of_class[faint] = grain * np.diff(grains, prepend=0)

    def precision(self, state: State, bundles: list[np.ndarray], n_threads: int) -> Precision:
        """Each bundle is the `h` of blsm_feature_precision, in csrc/ep/features.h."""
        space, layout, n = self.space, self.layout, bundles[0].shape[1]
        n_paired, width = n * space.n_paired, n * space.n_features
        paired = np.zeros((len(bundles), space.n_branches, n_paired, width))
        others = np.zeros((len(bundles), width - n_paired, width - n_paired))
        variances = state.variances[layout.span[layout.slot_of_group]]
        sites = self.rows, self.tree, variances, self._first_site, self._row_of_site

        def add(number: int, poll: Cancellation) -> None:
            h = np.ascontiguousarray(bundles[number])
            core.add_precision(*sites, h, paired[number], others[number], poll)

        run_tasks(add, range(len(bundles)), n_threads)
        return Precision.of_upper_triangles(paired, others)
