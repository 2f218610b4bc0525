/* Expectation propagation on the choices, for one term at a time. */
#ifndef BLSM_NESTED_REFIT_H
#define BLSM_NESTED_REFIT_H

#include "bytes.h"
#include "kernels.h"
#include "tilt.h"

#define REFIT_BATCH 32 /* vectors. Short loops let the processor overlap their long chains */

INLINE normal total_cavity(const blsm_cavities *cavities, size_t choice)
{
    normal total = {{0}, {0}};
    for (size_t term = 0; term < cavities->n; term++) {
        fields own = load_pairs(cavities->of_term[term] + choice);
        total.mean += own.a;
        total.variance += own.b;
    }
    return total;
}

TARGET static void refit_choices(blsm_segments segments, const blsm_cavities *cavities,
                                 const blsm_down_pass *pass, blsm_pair *messages, double *residuals)
{
    for (size_t segment = 0; segment < segments.n; segment++) {
        size_t end = (size_t)segments.start[segment + 1];
        vector residual = {0};
        for (size_t first = (size_t)segments.start[segment]; first < end;
             first += REFIT_BATCH * LANES) {
            size_t n = (end - first) / LANES < REFIT_BATCH ? (end - first) / LANES : REFIT_BATCH;
            normal totals[REFIT_BATCH];
            tilted found[REFIT_BATCH];
            for (size_t i = 0; i < n; i++)
                totals[i] = total_cavity(cavities, first + i * LANES);
            for (size_t i = 0; i < n; i++) {
                tilted own = tilt(pass->table, totals[i].mean, totals[i].variance,
                                  LOAD(segments.weight + first + i * LANES));
                found[i].alpha = own.alpha;
                found[i].beta = own.beta;
            }
            for (size_t i = 0, choice = first; i < n; i++, choice += LANES) {
                fields own = load_pairs(cavities->of_term[0] + choice);
                fields message = load_pairs(messages + choice);
                residual += renew(&message.a, &message.b, found[i], (normal){own.a, own.b},
                                  own.a + own.b * found[i].alpha,
                                  vabs(LOAD(segments.weight + choice)), pass->damping);
                store_pairs(messages + choice, message.a, message.b);
            }
        }
        residuals[segment] = sum_lanes(residual);
    }
}

TARGET static void score_choices(blsm_segments segments, const blsm_cavities *cavities,
                                 const blsm_quad *table, double *logs)
{
    for (size_t segment = 0; segment < segments.n; segment++) {
        vector sum = {0};
        for (int32_t choice = segments.start[segment]; choice < segments.start[segment + 1];
             choice += LANES) {
            normal total = total_cavity(cavities, (size_t)choice);
            vector weight = LOAD(segments.weight + choice);
            sum += vabs(weight) * tilt(table, total.mean, total.variance, weight).log_probability;
        }
        logs[segment] = sum_lanes(sum);
    }
}

TARGET static void gather_cavities(blsm_segments segments, const int32_t *site,
                                   const blsm_pair *beliefs, const blsm_pair *messages,
                                   blsm_pair *cavities)
{
    for (int32_t choice = segments.start[0]; choice < segments.start[segments.n]; choice += LANES) {
        fields belief = GATHER_FIELDS(beliefs, site + choice),
               message = load_pairs(messages + choice);
        normal cavity = cavity_of((normal){belief.a, belief.b}, message.a, message.b,
                                  vabs(LOAD(segments.weight + choice)));
        store_pairs(cavities + choice, cavity.mean, cavity.variance);
    }
}

#endif
