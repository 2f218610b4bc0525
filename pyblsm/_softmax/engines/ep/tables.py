"""Fits the polynomials behind the core's integrals: see csrc/ep/hazard.h and tilt.h."""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from pyblsm._core import ep as core

Z_RANGE = (-5.5, 3.5)
SKEW_RANGE = (0.15, 1.5)
GUMBEL_SD = np.pi / np.sqrt(6)


@cache
def tables() -> np.ndarray:
    """The fields of a blsm_ep_tables."""
    parts = [np.array(Z_RANGE + SKEW_RANGE), _fit_log_hazard().ravel(), _fit_rule().ravel()]
    return np.concatenate(parts).astype(np.float32)


def hazards(means: np.ndarray, variance: float) -> np.ndarray:
    """H = -log E exp(-exp(t)) for normal t, and two derivatives by the mean: 3 x means.

    The trapezoid rule runs over whichever of the normal and the Gumbel variable is the narrower.
    """
    sd = np.sqrt(variance)
    if sd < GUMBEL_SD:
        z = np.arange(-9, 9, 0.25)
        weights, rate = np.exp(-z * z / 2), np.exp(means[:, None] + sd * z)
        density = rate * np.exp(-rate)
        parts = [-np.expm1(-rate), np.exp(-rate), density, density * (1 - rate)]
    else:
        gumbel = np.arange(-36, 4, 0.4)
        weights, z = np.exp(gumbel - np.exp(gumbel)), (means[:, None] - gumbel) / sd
        density = np.exp(-z * z / 2) / (sd * np.sqrt(2 * np.pi))
        parts = [special.ndtr(z), special.ndtr(-z), density, -density * z / sd]
    arrived, waiting, density, slope = (np.array(parts) * weights).sum(axis=-1) / weights.sum()
    total = np.where(arrived < 0.5, -np.log1p(-np.minimum(arrived, 0.5)), -np.log(waiting))
    return np.array([total, density / waiting, slope / waiting + (density / waiting) ** 2])


def _fit_log_hazard() -> np.ndarray:
    """Least squares on the relative errors of H and its derivatives, where they matter most."""
    centre, radius = np.mean(Z_RANGE), np.ptp(Z_RANGE) / 2
    x = np.linspace(-1, 1, 40)
    z, powers = centre + radius * x, np.eye(core.HAZARD_TERMS)
    bases = [polynomial.polyval(x, polynomial.polyder(powers, n)).T / radius**n for n in range(3)]
    rows, targets = [], []
    for q in (1 - np.cos(np.pi * (np.arange(24) + 0.5) / 24)) / 2:
        sd = GUMBEL_SD / q
        total, rate, rise = hazards(z * sd - np.euler_gamma, sd**2 - GUMBEL_SD**2)
        slope, relative_rise = sd * rate / total, sd**2 * rise / total
        wanted = [np.log(total) - (GUMBEL_SD * z - np.euler_gamma), slope - GUMBEL_SD]
        wanted.append(relative_rise - slope**2)
        importance = np.minimum(total**0.12, 1) * (np.exp(-total / 5) + 0.05 / (1 + total))
        in_q = (1 - q) * (2 * q - 1) ** np.arange(core.SPREAD_TERMS)
        for basis, target, unit in zip(bases, wanted, [1, slope, 2 * relative_rise], strict=True):
            weights = importance / unit / np.sqrt(1.02 - q)
            rows.append(np.kron(basis, in_q) * weights[:, None])
            targets.append(target * weights)
    return np.linalg.lstsq(np.vstack(rows), np.concatenate(targets))[0]


def _gamma_rule(skew: float) -> np.ndarray:
    """Nodes and log weights for an integrand like the density of a log gamma variable.

    The nodes are in standard deviations from the mode, as its curvature there gives them.
    """
    shape = skew**-2
    nodes, weights = special.roots_genlaguerre(core.N_NODES, shape - 1)
    log_weights = np.log(weights / skew) - shape * np.log(nodes) + nodes
    return np.concatenate([np.log(nodes / shape) / skew, log_weights])


def _fit_rule() -> np.ndarray:
    """Polynomials in skew - 1, which are exact at 1."""
    skews, exact = np.linspace(*SKEW_RANGE, 20), _gamma_rule(1)
    basis = polynomial.polyvander(skews - 1, core.SKEW_TERMS - 1)[:, 1:]
    terms = np.linalg.lstsq(basis, np.array([_gamma_rule(skew) for skew in skews]) - exact)[0]
    return np.vstack([exact, terms]).T
