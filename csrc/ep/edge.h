/* A vector of nodes, seen from the edges to their parents. */
#ifndef BLSM_EP_EDGE_H
#define BLSM_EP_EDGE_H

#include "gaussians.h"
#include "graph.h"

/* Subtracting a node's message from its parent's posterior leaves rounding error of about this. */
#define MIN_CAVITY_SHARE 1e-6f
#define MIN_CAVITY_PRECISION 1e-9f

typedef struct __attribute__((may_alias)) {
    vector h, slope;
} message;

typedef struct __attribute__((may_alias)) {
    vector mean, moved, diagonal;
} belief;

typedef struct __attribute__((may_alias)) {
    vector mean, variance, pull;
} offset;

typedef struct {
    size_t n_classes;
    message *own;         /* by class */
    offset *offsets;      /* likewise, or NULL */
    vector weight;        /* how many copies of it there are */
    vector variance;      /* V */
    float *beliefs;       /* of all the inner blocks */
    size_t parent[LANES]; /* where each parent's first mean is in those */
    /* By class, once `look_up` has run. */
    vector *
        slope; /* of the copies together, at the node's own mean, which is the parent's + V slope */
    vector *cavity; /* the variances of the parent's path sums, without this node */
} edge;

/* Hands out the scratch room, a vector for each class at a time. */
INLINE vector *take(void **scratch, size_t n_vectors)
{
    vector *start = *scratch;
    *scratch = start + n_vectors;
    return start;
}

/* Where a slot's first entry is, in an array of blocks x `block_rows` x lanes. */
INLINE size_t first_entry(int32_t slot, size_t block_rows)
{
    return (size_t)slot / LANES * LANES * block_rows + (size_t)slot % LANES;
}

INLINE size_t site_number(const blsm_ep_graph *graph, size_t slot)
{
    return slot - graph->n_inner * LANES;
}

INLINE void start_edge(edge *self, const blsm_ep_graph *graph, const int32_t *parents,
                       void **scratch)
{
    self->n_classes = graph->n_classes;
    self->beliefs = graph->beliefs;
    self->offsets = NULL;
    self->slope = take(scratch, graph->n_classes);
    self->cavity = take(scratch, graph->n_classes);
    for (int i = 0; i < LANES; i++)
        self->parent[i] = first_entry(parents[i], graph->n_classes * BLSM_EP_BELIEF_ROWS);
}

INLINE void edge_of_block(edge *self, const blsm_ep_graph *graph, size_t block, void **scratch)
{
    size_t slot = block * LANES;
    start_edge(self, graph, graph->parent + slot, scratch);
    self->own = (message *)graph->messages + block * graph->n_classes;
    if (graph->offsets && block >= graph->n_inner)
        self->offsets = (offset *)graph->offsets + (block - graph->n_inner) * graph->n_classes;
    self->variance = GATHER(graph->variances, graph->span + slot);
    self->weight = block < graph->n_inner
                       ? splat(1)
                       : *(const vector *)(graph->weight + site_number(graph, slot));
}

INLINE float *parents_row(const edge *self, size_t k, int row)
{
    return self->beliefs + (k * BLSM_EP_BELIEF_ROWS + (size_t)row) * LANES;
}

INLINE vector of_parents(const edge *self, size_t k, int row)
{
    return GATHER(parents_row(self, k, row), self->parent);
}

/* Passes the message through the edge, leaving its slope in `slope` and its diagonal in `cavity`.
 * With `follow`, the slope is first carried to the parent's new mean. */
INLINE void pass_through(edge *self, bool follow)
{
    precision_sum sum = {{0}, {0}};
    vector imbalance = {0};
    for (size_t k = 0; k < self->n_classes; k++) {
        vector h = self->own[k].h, slope = self->own[k].slope;
        vector shrink = self->weight / (1 + self->variance * self->weight * h);
        if (follow)
            slope -= h * of_parents(self, k, BLSM_EP_MOVED);
        imbalance += self->slope[k] = shrink * slope;
        add_precision(&sum, self->cavity[k] = shrink * h);
    }
    vector inverse = inverse_total(sum);
    for (size_t k = 0; k < self->n_classes; k++) {
        self->slope[k] -= self->cavity[k] * (imbalance * inverse);
        self->cavity[k] = diagonal_entry(self->cavity[k], sum, inverse);
    }
}

INLINE void look_up(edge *self, bool follow)
{
    pass_through(self, follow);
    for (size_t k = 0; k < self->n_classes; k++) {
        vector posterior = of_parents(self, k, BLSM_EP_DIAGONAL);
        self->cavity[k] =
            vmax(posterior - self->cavity[k], MIN_CAVITY_SHARE * posterior + MIN_CAVITY_PRECISION);
    }
    match(self->cavity, self->n_classes, self->cavity);
    for (size_t k = 0; k < self->n_classes; k++)
        self->cavity[k] = 1 / self->cavity[k];
}

/* The variances of the parent's cavity plus noise `above`, given `copies` of the message that lie
 * behind noise `below`. `room` is a vector a class. */
INLINE void variances_within(const edge *self, vector above, vector copies, vector below,
                             vector *variances, vector *room)
{
    precision_sum prior = {{0}, {0}}, own = {{0}, {0}};
    for (size_t k = 0; k < self->n_classes; k++) {
        vector h = vmax(copies * self->own[k].h, splat(TINY_PRECISION));
        add_precision(&prior, variances[k] = 1 / (self->cavity[k] + above));
        add_precision(&own, room[k] = h / (1 + below * h));
    }
    vector prior_inverse = inverse_total(prior), own_inverse = inverse_total(own);
    for (size_t k = 0; k < self->n_classes; k++)
        variances[k] = diagonal_entry(variances[k], prior, prior_inverse) +
                       diagonal_entry(room[k], own, own_inverse);
    match(variances, self->n_classes, variances);
    for (size_t k = 0; k < self->n_classes; k++)
        variances[k] = 1 / variances[k];
}

/* A site's logits without one of its cases, or without all its weight if that is less. */
INLINE void leave_one_out(const edge *self, vector *means, vector *variances)
{
    bits alone = (bits)(self->weight <= 1);
    vector share = vmin(1 / self->weight, splat(1));
    if (!all_lanes(alone))
        variances_within(self, self->variance, self->weight - 1, splat(0), variances, means);
    for (size_t k = 0; k < self->n_classes; k++) {
        variances[k] = choose(alone, self->cavity[k] + self->variance, variances[k]);
        means[k] = of_parents(self, k, BLSM_EP_MEAN) +
                   (self->variance - share * variances[k]) * self->slope[k];
    }
    for (size_t k = 0; self->offsets && k < self->n_classes; k++) {
        means[k] += self->offsets[k].mean - share * self->offsets[k].variance * self->slope[k];
        variances[k] += self->offsets[k].variance;
    }
}

#endif
