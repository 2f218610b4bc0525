"""Moves the scales and the symbol factors up the evidence, a step for each sweep."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .scales import Scales

MOMENTUM = 0.7
FIRST_RATE, TOP_RATE = 0.4, 0.7  # shares of a Newton step, since whole ones overshoot
MAX_STEP = 0.3
MAX_LIFT = 0.5
MAX_LOG_FACTOR = 5
TRAIL = 0.3  # how far back along its path the climb measures the curvature
MIN_SOFTENING = 0.05
MAX_SWING = 2.5  # in a Newton step, over the move that caused it
BRAKE_FADING = 0.95


class Estimate(NamedTuple):
    """The departures' posterior is normal, and the sites were fitted at `point`."""

    point: np.ndarray
    mean: np.ndarray
    root: np.ndarray  # of the covariance, by Cholesky

    def draws(self, normals: np.ndarray) -> np.ndarray:
        # Unlike a matrix product's, these sums do not depend on how many draws there are.
        return self.mean + np.einsum("dj,ij->di", normals, self.root)


class Climb:
    """The data sees a small scale through σ², whose mean is above its value at the mean log scale.

    So the point at which the sites are fitted is *lifted* above the departures' mean by their
    variance. That matters for the orders of which the data says little. The lift fades for scales
    above 1, whose effect is more nearly that of their logarithm.
    """

    def __init__(self, scales: Scales, n_factors: int = 0, spread: float = 1) -> None:
        """The log factors, which are normal with that spread, follow the departures in a point."""
        self.scales, self.rate, self.top_rate = scales, FIRST_RATE, TOP_RATE
        self._precisions, self._departures = np.full(n_factors, spread**-2), slice(scales.n_bands)
        self.point, self.velocity, self.lift = np.zeros((3, scales.n_bands + n_factors))
        self._low, self._high = (
            np.append(bounds, np.full(n_factors, sign * MAX_LOG_FACTOR))
            for bounds, sign in zip(scales.bounds(), (-1, 1), strict=True)
        )
        self.newton, self._brakes = np.zeros((2, len(self.point)))
        self.curvature = self._prior(self.point)[1]
        self._path: list[tuple[np.ndarray, np.ndarray]] = []

    def look(self, gradient: np.ndarray, curvature: np.ndarray) -> float:
        """Take in a sweep's evidence. Returns how far the point still wants to move."""
        prior_gradient, prior_curvature = self._prior(self.point - self.lift)
        gradient, self.curvature = gradient + prior_gradient, curvature + prior_curvature
        low, high, departures = self._low, self._high, self._departures
        held = ((self.point >= high) & (gradient > 0)) | ((self.point <= low) & (gradient < 0))
        self.gradient = np.where(held, 0, gradient)
        covariance = np.linalg.inv(self.curvature)
        given_factors = np.diag(np.linalg.inv(self.curvature[departures, departures]))
        fading = expit(-2 * self.scales.of_bands(self.point[departures]))
        self.lift[departures] = np.minimum(given_factors, MAX_LIFT) * fading
        last, self.newton = self.newton, self._newton(~held)
        if len(self._precisions) and self._brake(last, np.diag(covariance)):
            self.newton = self._newton(~held)
        self._path.append((self.point, self.gradient))
        # A scale that is known only roughly need not be found exactly.
        unit = np.maximum(10 * np.sqrt(np.minimum(np.diag(covariance), MAX_LIFT)), 1)
        return (np.maximum(np.abs(self.newton), np.abs(self.velocity)) / unit).max(initial=0)

    def step(self) -> None:
        if self.gradient @ self.velocity < 0:
            self.velocity, self.rate = 0 * self.velocity, 0.75 * self.rate
            self.top_rate *= 0.9  # so that no oscillation can last
        else:
            self.rate = min(1.1 * self.rate, self.top_rate)
        step = MOMENTUM * self.velocity + self.rate * self.newton
        if len(self._precisions):
            # Factors and scales trade off, and cutting some entries alone would upset the balance.
            step /= max(np.abs(step).max() / MAX_STEP, 1)
        step = np.clip(step, -MAX_STEP, MAX_STEP)
        # A hyperprior may start a scale out of range, where it can stay.
        point = np.clip(self.point + step, np.minimum(self._low, 0), np.maximum(self._high, 0))
        self.point, self.velocity = point, point - self.point

    def estimate(self) -> Estimate:
        """Of the departures, given the factors."""
        departures = self._departures
        root = np.linalg.cholesky(np.linalg.inv(self._softened_curvature()[departures, departures]))
        return Estimate(self.point[departures], (self.point - self.lift)[departures], root)

    def factor_errors(self) -> np.ndarray:
        """The standard deviations of the log factors."""
        return np.sqrt(np.diag(np.linalg.inv(self._softened_curvature())))[self._departures.stop :]

    def _newton(self, free: np.ndarray) -> np.ndarray:
        step, braked = np.zeros(len(free)), self.curvature + np.diag(self._brakes)
        step[free] = np.linalg.solve(braked[free][:, free], self.gradient[free])
        return step

    def _brake(self, last: np.ndarray, variances: np.ndarray) -> bool:
        """Add curvature where it has proved too small, so that one entry cannot slow them all."""
        swing, moved = np.abs(self.newton - last), np.abs(self.velocity)
        overshot = (self.newton * self.velocity < 0) & (last * self.velocity > 0)
        overshot &= (swing > MAX_SWING * moved) & (moved > MAX_STEP / 10)
        self._brakes *= BRAKE_FADING
        stiffness = 1 / variances[overshot] + self._brakes[overshot]
        self._brakes[overshot] += stiffness * (swing[overshot] / moved[overshot] - 1)
        return bool(overshot.any())

    def _prior(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient, of_departures = self.scales.prior(point[self._departures])
        curvature = np.diag(np.append(gradient, self._precisions))
        curvature[self._departures, self._departures] = of_departures
        return np.append(gradient, -self._precisions * point[len(gradient) :]), curvature

    def _softened_curvature(self) -> np.ndarray:
        """The steps' curvature holds the sites still, so it is too large where they adapt most.

        That is also where the climb is slowest, so its last stretch measures the true curvature.
        """
        near = [each for each in self._path if np.abs(each[0] - self.point).max(initial=0) < TRAIL]
        if len(near) < 2:
            return self.curvature
        points, gradients = np.mean(near, axis=0)
        move = self.point - points
        pull = self.curvature @ move
        if move @ pull < 1e-6:
            return self.curvature
        share = np.clip((gradients - self.gradient) @ move / (move @ pull), MIN_SOFTENING, 1)
        return self.curvature - (1 - share) * np.outer(pull, pull) / (move @ pull)
