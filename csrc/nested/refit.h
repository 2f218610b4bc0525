/* Expectation propagation on the choices, for one term at a time. */
#ifndef BLSM_NESTED_REFIT_H
#define BLSM_NESTED_REFIT_H

#include "bytes.h"
#include "kernels.h"
#include "tilt.h"

#define BATCH_OF_CHOICES (BATCH * LANES)

/* Negative on the left, and 0 from `end` on. */
INLINE vector weights_at(const blsm_choices *choices, int32_t choice, int32_t end)
{
    static const int32_t lanes[] = {0, 1, 2, 3, 4, 5, 6, 7};
    integers owner = *(const integers *)(choices->owner + choice), place = owner & BLSM_PLACE;
    vector weight = choices->weight ? GATHER(choices->weight, place) : splat(1);
    return signed_like(only((bits)(*(const integers *)lanes < end - choice), weight),
                       (vector)owner);
}

/* Tilts a segment's choices from `first` on, up to a batch, and returns how many vectors they fill.
 * Without its own pull, a choice's mean would be lower by leverage x alpha. To first order, that
 * divides alpha by 1 - leverage x beta (Rad and Maleki, 2020). */
INLINE size_t tilt_choices(const blsm_choices *choices, blsm_fork_segment segment, int32_t first,
                           tilted *batch, bool needs_logs)
{
    float leverage = choices->leverage[segment.fork];
    size_t n = 0;
    for (int32_t choice = first; n < BATCH && choice < segment.end; choice += LANES, n++) {
        fields cavity = load_pairs(choices->cavities + choice);
        batch[n].cavity = (normal){cavity.a, cavity.b + leverage};
        batch[n].weight = weights_at(choices, choice, segment.end);
        __builtin_prefetch(choices->cavities + choice + BATCH_OF_CHOICES);
        __builtin_prefetch(choices->owner + choice + BATCH_OF_CHOICES);
    }
    tilt(choices->table, batch, n, needs_logs);
    for (size_t i = 0; i < n && leverage > 0; i++)
        batch[i].alpha /= vmax(1 - leverage * batch[i].beta, splat(0.2f));
    return n;
}

INLINE normal tree_cavity(const blsm_links *links, size_t choice, vector weight)
{
    fields message = load_pairs(links->messages + choice);
    __builtin_prefetch(links->messages + choice + BATCH_OF_CHOICES);
    __builtin_prefetch(links->site + choice + BATCH_OF_CHOICES);
    fields belief = GATHER_FIELDS(links->at_sites, links->site + choice);
    return cavity_of((normal){belief.a, belief.b}, message.a, message.b, weight);
}

INLINE void add_to_cavities(blsm_pair *cavities, normal added, float sign)
{
    fields old = load_pairs(cavities);
    store_pairs(cavities, old.a + sign * added.mean, vmax(old.b + sign * added.variance, splat(0)));
}

TARGET static void refit_choices(const blsm_choices *all, const blsm_links *its_links,
                                 float damping, double *residuals)
{
    const blsm_choices choices = *all; /* copies, which no store can change */
    const blsm_links links = *its_links;
    for (size_t i = 0; i < choices.n_segments; i++) {
        blsm_fork_segment segment = choices.segments[i];
        vector residual = {0};
        for (int32_t first = segment.first; first < segment.end; first += BATCH_OF_CHOICES) {
            tilted batch[BATCH];
            normal own[BATCH];
            size_t n = tilt_choices(&choices, segment, first, batch, false);
            for (size_t k = 0, choice = (size_t)first; k < n; k++, choice += LANES)
                own[k] = tree_cavity(&links, choice, vabs(batch[k].weight));
            for (size_t k = 0, choice = (size_t)first; k < n; k++, choice += LANES) {
                add_to_cavities(choices.cavities + choice, own[k], -1);
                fields message = load_pairs(links.messages + choice);
                vector mean = own[k].mean + own[k].variance * batch[k].alpha;
                residual += renew(&message.a, &message.b, batch + k, own[k], mean, damping);
                store_pairs(links.messages + choice, message.a, message.b);
            }
        }
        residuals[i] = sum_lanes(residual);
    }
}

TARGET static void add_tree_cavities(const blsm_choices *all, const blsm_links *its_links,
                                     float sign)
{
    const blsm_choices choices = *all;
    const blsm_links links = *its_links;
    for (size_t i = 0; i < choices.n_segments; i++) {
        blsm_fork_segment segment = choices.segments[i];
        for (int32_t choice = segment.first; choice < segment.end; choice += LANES) {
            vector weight = vabs(weights_at(&choices, choice, segment.end));
            add_to_cavities(choices.cavities + choice, tree_cavity(&links, (size_t)choice, weight),
                            sign);
        }
    }
}

TARGET static void score_choices(const blsm_choices *choices, double *logs)
{
    for (size_t i = 0; i < choices->n_segments; i++) {
        blsm_fork_segment segment = choices->segments[i];
        vector sum = {0};
        for (int32_t first = segment.first; first < segment.end; first += BATCH_OF_CHOICES) {
            tilted batch[BATCH];
            size_t n = tilt_choices(choices, segment, first, batch, true);
            for (size_t k = 0; k < n; k++)
                sum += vabs(batch[k].weight) * batch[k].log_probability;
        }
        logs[i] = sum_lanes(sum);
    }
}

#endif
