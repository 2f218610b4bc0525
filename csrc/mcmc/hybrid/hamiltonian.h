/* The joint Hamiltonian move of all values and scales.
 *
 * Values move in the coordinates of transport.h. A scale is bend * softplus(t) for a coordinate t:
 * logarithmic where it is small and its prior rules, and linear where it is large, since the
 * likelihood's curvature by a log scale grows with the scale's square.
 *
 * The method is from Duane, Kennedy, Pendleton and Roweth (1987), "Hybrid Monte Carlo"; Neal
 * (2011), "MCMC using Hamiltonian dynamics", explains it. With Gaussian priors the integrator
 * solves the normal part of the motion exactly, as in Shahbaba, Lan, Johnson and Neal (2014),
 * "Split Hamiltonian Monte Carlo". */
#ifndef BLSM_HAMILTONIAN_H
#define BLSM_HAMILTONIAN_H

#include "transport.h"
#include "tuning.h"
#include "workspace.h"

typedef struct {
    blsm_workspace *work;
    const blsm_tuning *tuning;
    blsm_transport transport;
    bool nearly_standard; /* whether the values' coordinates are close to standard normal */
    /* By order. */
    double *position, *momentum, *force, *mass, *loading, *bend;
    double *log_scales, *rate; /* the rate is d log scale / d position */
    double *slopes;            /* by the log scales */
    /* Over the last trajectory: each slope's mean, its variance, and its covariance with the
     * probe's sum of the slopes. */
    double *mean_force, *force_variance, *force_covariance;
} blsm_hamiltonian;

typedef struct {
    double acceptance; /* its probability */
    double log_likelihood;
} blsm_outcome;

void blsm_hamiltonian_init(blsm_hamiltonian *self, blsm_workspace *work, const blsm_tuning *tuning,
                           blsm_arena *arena);

/* Must be called whenever `by_value`, or the scales' typical values or masses, have changed.
 * Leaves the workspace's scales stale. */
void blsm_hamiltonian_retune(blsm_hamiltonian *self);

/* Sets the positions to `point` and draws the momenta. The mixing factors must be fresh. */
void blsm_hamiltonian_enter(blsm_hamiltonian *self, blsm_point point, bitgen_t *rng);

/* Works out the force at the positions, and then kicks and drifts as `pass` says. */
void blsm_hamiltonian_pass(blsm_hamiltonian *self, blsm_pass *pass, double drift);

/* One trajectory, accepted or not. The mixing factors must be fresh. */
blsm_outcome blsm_hamiltonian_move(blsm_hamiltonian *self, blsm_point point, bitgen_t *rng,
                                   blsm_monitor *monitor);

#endif
