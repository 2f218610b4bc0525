/* Trades among groups that overlap. Adding d to the whole of a partition (see model/model.h) and
 * taking d from each of its parts changes no logit, so only the prior has a say in d. The
 * Hamiltonian move steps by what the data allows each value alone, which on large data is far less.
 * Each move leaves out the wholes with under `min_cases` cases. The scales must be fresh. */
#ifndef BLSM_OVERLAP_H
#define BLSM_OVERLAP_H

#include "workspace.h"

typedef struct {
    blsm_workspace *work;
    int32_t n_joint;   /* the first partitions, whose trades are drawn together */
    int n_rounds;      /* how many joint draws the work allowed would pay for, at least 1 */
    double *precision; /* n_joint x n_joint */
    double *amounts, *least_pivot;
} blsm_overlap;

/* Draws as many trades together as take about `joint_work` multiplications for each class. */
void blsm_overlap_init(blsm_overlap *self, blsm_workspace *work, double joint_work,
                       blsm_arena *arena);

/* Draws every trade from its normal distribution given the rest. One at a time, trades would crawl
 * wherever two wide values are linked only through a narrow one, hence the joint draw.
 * The mixing factors must be fresh. */
void blsm_overlap_trade(blsm_overlap *self, double min_cases, double *values, bitgen_t *rng);

/* Proposes each near partition's trade from the prior, and accepts it by the likelihood of the
 * leaves that its parts miss. The mixing factors must be fresh. */
void blsm_overlap_trade_nearly(blsm_workspace *work, double min_cases, double *values,
                               bitgen_t *rng);

/* For Cauchy values: proposes, for each partition and each group's common shift, the trade that
 * takes one of its values back to a draw from the prior. That leaps between modes which differ in
 * the values that are near 0. It leaves the mixing factors stale. */
void blsm_overlap_leap(blsm_workspace *work, double min_cases, double *values, bitgen_t *rng);

#endif
