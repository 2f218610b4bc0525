/* The long lower tail of a class that a group has never seen.
 *
 * Such cases put a *wall* on the class's logit, exp(-R exp(lambda x)), and say nothing below it. A
 * Gaussian message stands in well for the wall itself, which is what predictions feel, but it also
 * cuts off the tail beneath. So for intervals the wall is rebuilt from the message, whose slope -s
 * and precision are the wall's own, averaged over the posterior: their ratio is lambda.
 *
 * Each node above a row that lacks the class gives quantiles: those of its cavity times its wall,
 * plus the prior's noise from there down to the row. The lowest of the lower ones holds. The
 * upper one lies at the wall, and is moved by as much as the highest node's is. */
#ifndef BLSM_EP_TAILS_H
#define BLSM_EP_TAILS_H

#include "edge.h"

#define WALL_NODES 32
/* A logit is taken against the likeliest class, which the data holds in part: so its noise counts
 * for half, on top of the class's own. */
#define NOISE_OF_A_LOGIT 1.5f
/* At a hard edge, the expansion overshoots by about as much as the Gaussian falls short. */
#define EDGE_SHARE 0.5f

typedef struct {
    vector lower, upper;
} bounds;

/* The quantiles at the normal scores -z and z, about the Gaussian posterior's mean, by Cornish and
 * Fisher's expansion. `prior` is the cavity's variance, and `noise` is added after the wall. */
INLINE bounds behind_wall(vector prior, vector precision, vector s, vector noise, float z)
{
    vector posterior = 1 / (1 / prior + precision), reach = 4.5f * vsqrt(prior);
    vector lambda = vclamp(precision / s, 1e-4f, 1), lift = 0.5f * lambda * lambda * posterior;
    vector bulk = 4 * vsqrt(posterior), height = s / lambda, at_mean = vexp(-lift);
    vector low = -vmin(reach, 8 / s + bulk);
    vector high = vmin(prior * s + reach, vmax((lift + vlog(1 + 15 / height)) / lambda, bulk));
    vector step = (high - low) / (WALL_NODES - 1), moments[4] = {{0}, {0}, {0}, {0}};
    for (int i = 0; i < WALL_NODES; i++) {
        vector x = low + (float)i * step;
        vector wall = height * (vexp(vmin(lambda * x - lift, splat(30))) - at_mean);
        vector term = vexp(vmin(x * (s - 0.5f * x / prior) - wall, splat(30)));
        for (int power = 0; power < 4; power++, term *= x)
            moments[power] += term;
    }
    vector mean = moments[1] / moments[0], square = moments[2] / moments[0];
    vector third = moments[3] / moments[0] - mean * (3 * square - 2 * mean * mean);
    vector variance = vmax(square - mean * mean, 0.5f * posterior) + noise, sd = vsqrt(variance);
    vector centre = mean + vclamp(third / (variance * sd), -1.5f, 0) * sd * ((z * z - 1) / 6);
    return (bounds){centre - z * sd, centre + z * sd};
}

INLINE bits lacks(const blsm_ep_graph *graph, const uint8_t *seen, const int32_t *slots, size_t k)
{
    bits mask;
    for (int i = 0; i < LANES; i++) {
        size_t slot = (size_t)slots[i];
        bool has = slot < graph->n_inner * LANES
                       ? seen[slot * graph->n_classes + k]
                       : graph->response[site_number(graph, slot)] == (int32_t)k;
        mask[i] = has || slot == 0 ? 0 : ~0u;
    }
    return mask;
}

/* Takes the walls of a vector of nodes into `found`: each class's lower bound, and the change in
 * its upper one. A row lies `above` into each node's edge, and `noise` beyond that. Returns whether
 * any class is lacking. */
INLINE bool meet_walls(const blsm_ep_graph *graph, const uint8_t *seen, const int32_t *slots,
                       const edge *self, vector above, vector noise, float z, bounds *found,
                       vector *room)
{
    vector *h = room, held = {0}, held_through = {0};
    bits *lacked = (bits *)(room + self->n_classes), any = {0};
    precision_sum own = {{0}, {0}};
    for (size_t k = 0; k < self->n_classes; k++) {
        vector whole = self->weight * self->own[k].h;
        add_precision(&own, h[k] = whole / (1 + vmax(self->variance - above, splat(0)) * whole));
        any |= lacked[k] = lacks(graph, seen, slots, k);
        held += only(~lacked[k], h[k]);
        held_through += only(~lacked[k], h[k] / (1 + (self->cavity[k] + above) * h[k]));
    }
    /* A wall stands against the classes that were seen. This is the cavity's variance of their
     * level.
     */
    vector level = vclamp(1 / held_through - 1 / held, 0, 1 / MIN_CAVITY_PRECISION);
    for (size_t k = 0; k < self->n_classes; k++) {
        bits lacking = lacked[k];
        if (all_lanes(~lacking))
            continue;
        vector prior = self->cavity[k] + above + level;
        vector precision = diagonal_entry(h[k], own, inverse_total(own));
        vector s = vmax(-self->slope[k], splat(TINY_PRECISION));
        bounds walled = behind_wall(prior, precision, s, NOISE_OF_A_LOGIT * noise, z);
        vector mean = of_parents(self, k, BLSM_EP_MEAN) + above * self->slope[k];
        found[k].lower = choose(lacking, vmin(mean + walled.lower, found[k].lower), found[k].lower);
        vector gaussian = z * vsqrt(1 / (1 / prior + precision) + NOISE_OF_A_LOGIT * noise);
        found[k].upper = choose(lacking, EDGE_SHARE * (walled.upper - gaussian), found[k].upper);
    }
    return !all_lanes(~any);
}

#endif
