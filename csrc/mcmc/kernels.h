/* The samplers' hot loops, which kernels/ compiles once for each instruction set. */
#ifndef BLSM_MCMC_KERNELS_H
#define BLSM_MCMC_KERNELS_H

#include "mcmc/hybrid/transport.h"
#include "random.h"
#include "simd/instruction_set.h"

/* The logits of many rows. Arrays are classes x stride, stride being a multiple of the lanes. */
typedef struct {
    size_t n_rows, stride, n_free;
    double *centres, *widths;
    double *totals;  /* has a line for the fixed class too */
    double *scratch; /* free classes x lanes */
} blsm_logit_block;

/* A pass is these two: down the inner groups, then through the leaves and back up. */
typedef struct {
    void (*descend)(const blsm_transport *transport, blsm_pass *pass);
    void (*ascend)(const blsm_transport *transport, blsm_pass *pass);
} blsm_passes;

typedef struct {
    size_t lanes; /* of floats */
    /* In place. Arguments are clamped to +-700, so results are positive and finite. */
    void (*exp)(double *x, size_t n);
    /* Standard draws. */
    void (*normal)(bitgen_t *rng, double *out, size_t n);
    void (*cauchy)(bitgen_t *rng, double *out, size_t n);
    void (*exponential)(bitgen_t *rng, double *out, size_t n);
    /* Adds softmax(centres + sign * widths * variates) to the totals. */
    void (*add_softmax)(const blsm_logit_block *block, const double *variates, double sign);
    /* Sets the positions from the groups' values. */
    void (*enter)(const blsm_transport *transport, const double *values);
    /* In single precision, for the force alone; and in double, for the log density too. */
    const blsm_passes *quick, *precise;
} blsm_mcmc_kernels;

BLSM_DECLARE_KERNELS(blsm_mcmc_kernels)

#endif
