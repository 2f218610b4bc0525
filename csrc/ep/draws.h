/* Draws of the groups' values, from a graph whose variances are fresh. */
#ifndef BLSM_EP_DRAWS_H
#define BLSM_EP_DRAWS_H

#include "edge.h"
#include "simd/softmax.h"

/* Draws noise of the given `variances`, given a message with precisions `h` and slopes `slopes`
 * that lies behind more noise, `below`. The message's shift is drawn first, from the last of
 * `normals`, and then the classes are independent. Noise of the variances `unseen`, if any, is
 * added. */
INLINE void draw_noise(size_t n_classes, const vector *variances, vector below,
                       const vector *unseen, const vector *h, const vector *slopes,
                       const vector *normals, vector *out)
{
    vector precision = {0}, imbalance = {0};
    for (size_t k = 0; k < n_classes; k++) {
        out[k] = 1 / (1 + (variances[k] + below) * h[k]);
        precision += out[k] * h[k];
        imbalance += out[k] * slopes[k];
    }
    vector shift = (normals[n_classes] * vsqrt(precision) - imbalance) / precision;
    for (size_t k = 0; k < n_classes; k++) {
        vector gain = variances[k] * out[k];
        vector sd = vsqrt(gain * (1 + below * h[k]) + (unseen ? unseen[k] : splat(0)));
        out[k] = gain * (slopes[k] + h[k] * shift) + sd * normals[k];
    }
}

/* Multiplications and shifts, each of which can be undone, until every bit depends on all. */
INLINE bits scramble(bits x)
{
    x = (x ^ x >> 16) * 0x85ebca6bu;
    x = (x ^ x >> 13) * 0xc2b2ae35u;
    return x ^ x >> 16;
}

/* Strictly between 0 and 1. */
INLINE vector uniform_of(bits random)
{
    return (vector)(random >> 9 | (bits)splat(1)) - (1 - 0x1p-24f);
}

/* An even number of normals for each group, which depend on nothing but the group and the key. So a
 * group's draw is the same whichever others are asked for. */
INLINE void normals_of(integers group, uint64_t key, size_t n, vector *out)
{
    bits stream = scramble((bits)group ^ (uint32_t)key);
    for (uint32_t i = 0; i < n; i += 2) {
        bits first = scramble(stream + scramble((bits){0} + (i ^ (uint32_t)(key >> 32))));
        vector radius = vsqrt(-2 * vlog(uniform_of(first)));
        vector turn = uniform_of(scramble(first ^ stream)) - 0.5f;
        vector sine = vsin((float)BLSM_PI * turn),
               cosine = vsin((float)BLSM_PI * (0.5f - vabs(turn)));
        out[i] = radius * (cosine - sine) * (cosine + sine);
        out[i + 1] = radius * 2 * sine * cosine;
    }
}

TARGET static double ep_draw(const blsm_ep_graph *graph, size_t block, const blsm_ep_turn *turn,
                             void *scratch)
{
    edge self;
    size_t n_classes = graph->n_classes, slot = block * LANES, parent[LANES];
    edge_of_block(&self, graph, block, &scratch);
    vector *h = take(&scratch, n_classes), *normals = take(&scratch, n_classes + 2);
    vector *variances = self.cavity, *slopes = self.slope;
    vector *sums = (vector *)turn->own_sums, *values = (vector *)turn->values;
    vector variance = GATHER(turn->variances, turn->span);
    for (int i = 0; i < LANES; i++)
        parent[i] = first_entry(turn->parent[i], n_classes);
    normals_of(*(const integers *)(graph->group + slot), turn->key, n_classes + 1, normals);
    normals[n_classes] *= turn->noise;
    for (size_t k = 0; k < n_classes; k++) {
        sums[k] = GATHER(turn->sums + k * LANES, parent);
        h[k] = self.weight * self.own[k].h;
        slopes[k] =
            self.weight * self.own[k].slope - h[k] * (sums[k] - of_parents(&self, k, BLSM_EP_MEAN));
        variances[k] = variance;
        normals[k] *= turn->noise;
    }
    draw_noise(n_classes, variances, splat(0), NULL, h, slopes, normals, values);
    for (size_t k = 0; k < n_classes; k++)
        sums[k] += values[k];
    if (block < graph->n_inner)
        return 0;

    for (size_t k = 0; self.offsets && k < n_classes; k++)
        sums[k] += self.offsets[k].mean;
    integers response = *(const integers *)(graph->response + site_number(graph, slot));
    vector top, unused, total = weigh_classes(sums, n_classes, h, &top, &unused), own = {0};
    for (size_t k = 0; k < n_classes; k++)
        own += only((bits)(response == (int32_t)k), sums[k]);
    bits filled = (bits)(*(const integers *)(graph->parent + slot) != 0);
    return sum_lanes(only(filled, self.weight * (own - top - vlog(total))));
}

#endif
