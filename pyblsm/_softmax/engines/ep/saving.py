"""The deterministic fit's part of a file: the sites, the inner groups' means, and the scales.

They are in the order of the sites and the groups, so the file does not depend on the layout.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pyblsm._storage.arrays import Reader, Writer
from pyblsm._support.parameters import check_choice, check_integer
from pyblsm._support.threads import one_blas_thread

from .coefficients import Coefficients, Means
from .fitting import Solution, settle
from .layout import Layout
from .learning import Estimate
from .site_features import SiteFeatures
from .state import MEAN, PRECISION, SLOPE, State
from .variances import Variances

VERSION = 3  # 1 has no coefficients, and 2 does not pool their scales
DEPARTURES = "offsets"  # their name in a file
LARGEST = 1e12  # of the numbers that single precision can work with here


def _places(layout: Layout) -> tuple[Any, Any]:
    """The blocks and lanes of the sites, and of the inner groups."""
    inner = layout.slot_of_group[layout.slot_of_group < layout.first_site]
    return np.divmod(layout.slot_of_site, layout.lanes), np.divmod(inner, layout.lanes)


def write_solution(solution: Solution, writer: Writer) -> dict[str, Any]:
    state = solution.state
    (site_block, site_lane), (inner_block, inner_lane) = _places(state.layout)
    return {
        "precisions": writer.array(state.messages[site_block, :, PRECISION, site_lane]),
        "slopes": writer.array(state.messages[site_block, :, SLOPE, site_lane]),
        "means": writer.array(state.beliefs[inner_block, :, MEAN, inner_lane]),
        DEPARTURES: {name: writer.array(v) for name, v in solution.estimate._asdict().items()},
        "coefficients": solution.coefficients
        and _write_coefficients(solution.coefficients, writer),
        "sweeps": solution.n_sweeps,
        "converged": solution.converged,
        "change": solution.change,
    }


def read_solution(
    layout: Layout,
    variances: Variances,
    site_features: SiteFeatures | None,
    saved: dict[str, Any],
    reader: Reader,
) -> Solution:
    state = State(layout)
    (site_block, site_lane), (inner_block, inner_lane) = _places(layout)

    def rows(name: str, n_rows: int, low: float) -> np.ndarray:
        return reader.array(saved[name], np.float32, (n_rows, layout.n_classes), low, LARGEST)

    state.messages[:, :, PRECISION] = 1  # for the empty slots
    state.messages[site_block, :, PRECISION, site_lane] = rows("precisions", len(site_lane), 1e-20)
    state.messages[site_block, :, SLOPE, site_lane] = rows("slopes", len(site_lane), -LARGEST)
    state.beliefs[inner_block, :, MEAN, inner_lane] = rows("means", len(inner_lane), -LARGEST)

    def departures(name: str, rank: int) -> np.ndarray:
        shape = (variances.scales.n_bands,) * rank
        return reader.array(saved[DEPARTURES][name], np.float64, shape, -1e6, 1e6)

    estimate = Estimate(departures("point", 1), departures("mean", 1), departures("root", 2))
    state.refresh(variances.at(estimate.point), 1)
    coefficients = None
    if site_features is not None:
        coefficients = _read_coefficients(state, site_features, saved["coefficients"], reader)
    check_choice("converged", saved["converged"], True, False)
    n_sweeps = check_integer("sweeps", saved["sweeps"], 0, 2**31)
    return Solution(
        state, estimate, n_sweeps, saved["converged"], float(saved["change"]), coefficients
    )


def _write_coefficients(coefficients: Coefficients, writer: Writer) -> dict[str, Any]:
    arrays = coefficients.means._asdict() | {"log_scales": coefficients.log_scales}
    return {name: writer.array(a) for name, a in arrays.items()} | {"pools": coefficients.pools}


def _read_coefficients(
    state: State, site_features: SiteFeatures, saved: dict[str, Any], reader: Reader
) -> Coefficients:
    def read(name: str, largest: float, *shape: int) -> np.ndarray:
        return reader.array(saved[name], np.float64, shape, -largest, largest)

    space, n_classes = site_features.space, state.layout.n_classes
    main = read("main", 1e6, n_classes, space.n_features)
    means = Means(main, read("interactions", 1e6, n_classes, space.n_branches, space.n_paired))
    with one_blas_thread():
        settled = settle(state, site_features, read("log_scales", 20, space.n_blocks), means, 1)
    return replace(settled, pools=bool(saved.get("pools")))
