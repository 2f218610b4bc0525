/* The wait before an event, given its symbol: a dependent Polya tree (Jara and Hanson, 2011).
 *
 * It is a nested model whose leaves are *bins* of waits, in order. Bin 0 holds the waits of 0, bin
 * b those above edges[b - 1] and up to edges[b], and the last all beyond the edges. Within a bin,
 *
 *     x = log(1 + wait / edges[1])
 *
 * is even, and in the last it is exponential, which is a Pareto tail. If all waits are multiples of
 * a *grain*, so are the edges, and a wait is the next multiple above the one that x gives.
 *
 * The model's reader stands after the coming symbol, with the moment from before it. */
#ifndef BLSM_NESTED_WAITS_H
#define BLSM_NESTED_WAITS_H

#include "reader.h"

typedef struct {
    int32_t n;           /* at least 3 */
    const double *edges; /* n - 1 of them, which rise from 0 */
    double grain;        /* or 0 */
    double tail;         /* the exponential's rate */
    double unit;         /* of the moments' sizes */
} blsm_bins;

/* The chance of a longer wait. It is 1 if `wait` is negative. */
double blsm_chance_beyond(blsm_reader *reader, const blsm_bins *bins, double wait);

/* The wait that has this chance of a longer one. */
double blsm_wait_at(blsm_reader *reader, const blsm_bins *bins, double chance_beyond);

/* By case: the log density of its wait, or the log probability of a wait of 0; and the chance of a
 * wait at least as long. The cases' offsets are after their symbols. `lessons` are as in predict.h.
 */
int blsm_wait_scores(blsm_reader *reader, const blsm_bins *bins, const blsm_new_cases *cases,
                     const double *waits, const double *lessons, double *log_densities,
                     double *p_values, blsm_monitor *monitor);

/* The two models of an event. `waits` and `bins` are NULL if there are no times. */
typedef struct {
    blsm_reader *symbols, *waits;
    const blsm_bins *bins;
    int32_t end; /* END's class number, or -1 */
} blsm_event_model;

/* Cases x `n_levels`: quantiles of the wait, whatever the symbol will be but END. `of_waits` are
 * the same cases, with the rows of the waits' terms. Their reader must be able to undo one symbol.
 */
int blsm_wait_quantiles(const blsm_event_model *model, const blsm_new_cases *cases,
                        const blsm_new_cases *of_waits, const double *levels, size_t n_levels,
                        double *quantiles, blsm_monitor *monitor);

#endif
