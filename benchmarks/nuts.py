"""The same compressed model under NumPyro's NUTS, as a rival for sampling.py.

It is written for speed: single precision, a bare potential, the leaves' logits from one cumulative
sum, non-centred values (with a sinh for Cauchy ones), and the whole run as one compiled loop.
"""

import os
import time

import numpy as np

from pyblsm import ContextClassifier
from pyblsm._estimators.base import fit_of

WARMUP, DRAWS = 400, 800


def run(model: ContextClassifier, centred_above: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Sample a fitted model's posterior, centring the groups with more cases than given.

    Returns the scales, the log-likelihoods and the CPU seconds, without compiling. Call it in a
    process of its own, which it confines to one core.
    """
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    import jax
    import jax.numpy as jnp
    from numpyro.infer.hmc import hmc

    target, groups = fit_of(model).posterior.run.target, model.groups()
    design, hyperprior, gaussian = target.design, target.hyperprior, target.family == "gaussian"
    runs, run_of_group = np.unique(groups[["min_order", "max_order"]], axis=0, return_inverse=True)
    orders = np.arange(len(hyperprior.location))
    covers = ((runs[:, :1] <= orders) & (orders <= runs[:, 1:])).astype(np.float32)
    centred = (groups.n_cases.to_numpy() > centred_above)[:, None]
    counts, sizes = design.counts, design.counts.sum(axis=1)

    def scales_of(position: dict[str, jax.Array]) -> jax.Array:
        return jnp.exp(hyperprior.location + hyperprior.shape * jnp.append(0, position["scales"]))

    def log_densities(position: dict[str, jax.Array]) -> tuple[jax.Array, jax.Array]:
        scales, u = scales_of(position), position["values"]
        widths = (jnp.sqrt(covers @ scales**2) if gaussian else covers @ scales)[run_of_group, None]
        if gaussian:
            values, log_prior = widths * u, -0.5 * u**2
        else:
            loose = jnp.where(centred, 0, u)
            values, log_prior = widths * jnp.sinh(loose), -jnp.logaddexp(loose, -loose)
        if centred.any():
            square = (u / widths) ** 2
            own = -jnp.log(widths) - (0.5 * square if gaussian else jnp.log1p(square))
            values, log_prior = jnp.where(centred, u, values), jnp.where(centred, own, log_prior)
        steps = jnp.zeros((len(counts) + 1, u.shape[1]))
        logits = jnp.cumsum(steps.at[design.first].add(values).at[design.end].add(-values), 0)[:-1]
        if u.shape[1] == 1:
            log_likelihood = counts[:, 1] @ logits[:, 0] - sizes @ jax.nn.softplus(logits[:, 0])
        else:
            log_likelihood = (counts * jax.nn.log_softmax(logits)).sum()
        return log_prior.sum() - 0.5 * (position["scales"] ** 2).sum(), log_likelihood

    start, step = hmc(lambda position: -sum(log_densities(position)), algo="NUTS")
    origin = {"scales": jnp.zeros(len(orders) - 1), "values": jnp.zeros(target.shape)}
    state = start(origin, WARMUP, rng_key=jax.random.PRNGKey(0))

    def iterate(state: tuple, _: None) -> tuple[tuple, tuple[jax.Array, jax.Array]]:
        new = step(state)
        return new, (scales_of(new.z), log_densities(new.z)[1])

    loop = jax.jit(lambda state: jax.lax.scan(iterate, state, length=WARMUP + DRAWS)[1])
    compiled = loop.lower(state).compile()
    started = time.process_time()
    scales, log_likelihood = (np.asarray(trace)[None, WARMUP:] for trace in compiled(state))
    return scales, log_likelihood, time.process_time() - started
