/* A block's turn in the pass up, children first, and in the pass down, parents first. */
#include "edge.h"
#include "tilt.h"

#define MAX_PINNING 0.998f /* the share of a cavity's variance that one case can remove */
/* How far a sweep may move a mean, in standard deviations of the arrival time (see hazard.h). */
#define MAX_MOVE 1.5f

INLINE belief *beliefs_of(const blsm_ep_graph *graph, size_t block)
{
    return (belief *)graph->beliefs + block * graph->n_classes;
}

/* Turns the sums over the children into the groups' own messages. */
INLINE void gather_children(const edge *self, belief *beliefs, float zoom)
{
    vector *h = self->cavity;
    for (size_t k = 0; k < self->n_classes; k++)
        h[k] = vmax(beliefs[k].diagonal, splat(TINY_PRECISION));
    match(h, self->n_classes, h);
    /* The values are taken about their h-weighted mean, so the largest h multiplies little. */
    vector *values = self->slope, weighted = {0}, total = {0};
    for (size_t k = 0; k < self->n_classes; k++) {
        values[k] = zoom * beliefs[k].mean - zoom * of_parents(self, k, BLSM_EP_MEAN);
        beliefs[k].mean *= zoom; /* the parent's turn is still to come */
        weighted += h[k] * values[k];
        total += h[k];
    }
    vector centre = weighted / total;
    for (size_t k = 0; k < self->n_classes; k++)
        self->own[k] = (message){h[k], beliefs[k].moved + h[k] * (values[k] - centre)};
}

INLINE void zoom_sites(const edge *self, vector *shift, float zoom)
{
    float inverse = 1 / zoom;
    *shift *= zoom;
    for (size_t k = 0; k < self->n_classes; k++)
        self->own[k] = (message){inverse * inverse * self->own[k].h, inverse * self->own[k].slope};
}

TARGET static void ep_up(const blsm_ep_graph *graph, size_t block, float zoom, void *scratch)
{
    edge self;
    edge_of_block(&self, graph, block, &scratch);
    if (block < graph->n_inner)
        gather_children(&self, beliefs_of(graph, block), zoom);
    else if (zoom != 1)
        zoom_sites(&self, (vector *)(graph->shift + site_number(graph, block * LANES)), zoom);
    pass_through(&self, false);
    const int32_t *parent = graph->parent + block * LANES;
    for (int i = 0; i < LANES && parent[i]; i++)
        for (size_t k = 0; k < self.n_classes; k++) {
            parents_row(&self, k, BLSM_EP_MOVED)[self.parent[i]] += self.slope[k][i];
            parents_row(&self, k, BLSM_EP_DIAGONAL)[self.parent[i]] += self.cavity[k][i];
        }
}

/* Sets `beta` to the curvature of the log evidence by the cavity's means, whose slope is the
 * edge's. By V the log evidence has the derivative sum (slope^2 - beta) / 2. Returns a curvature to
 * step by: Fisher's, or the observed one where that is larger, as it is on deterministic data. */
INLINE vector weigh_edge(const edge *self, vector *beta)
{
    precision_sum sum = {{0}, {0}};
    vector weighted = {0}, fisher = {0}, observed = {0};
    for (size_t k = 0; k < self->n_classes; k++) {
        vector h = self->weight * self->own[k].h;
        add_precision(&sum, beta[k] = h / (1 + (self->cavity[k] + self->variance) * h));
        weighted += beta[k] * self->slope[k];
    }
    vector inverse = inverse_total(sum);
    for (size_t k = 0; k < self->n_classes; k++) {
        vector deviation = self->slope[k] - weighted * inverse;
        observed += beta[k] * deviation * deviation;
        beta[k] = diagonal_entry(beta[k], sum, inverse);
        fisher += beta[k] * beta[k];
    }
    return 0.5f * vmax(fisher, observed);
}

/* The farthest that an interval of the group's centred value lies from 0. If all hold 0, it is the
 * most that one leans to a side, less 1. */
INLINE vector score_edge(const edge *self, const vector *beta, float quantile)
{
    vector best = splat(-1), prior = self->variance * (1 - 1 / (float)self->n_classes);
    for (size_t k = 0; k < self->n_classes; k++) {
        vector variance = prior - self->variance * self->variance * beta[k];
        vector radius = quantile * vsqrt(vmax(variance, 1e-7f * prior)) + 1e-20f;
        vector size = vabs(self->variance * self->slope[k]);
        best = vmax(best, choose((bits)(size > radius), size - radius, size / radius - 1));
    }
    return best;
}

INLINE void update_beliefs(edge *self, belief *beliefs, bool move)
{
    precision_sum sum = {{0}, {0}};
    vector *prior = self->cavity;
    for (size_t k = 0; k < self->n_classes; k++)
        add_precision(&sum, prior[k] = 1 / (self->cavity[k] + self->variance));
    vector inverse = inverse_total(sum);
    for (size_t k = 0; k < self->n_classes; k++) {
        vector mean = beliefs[k].mean;
        if (move)
            mean = of_parents(self, k, BLSM_EP_MEAN) + self->variance * self->slope[k];
        vector diagonal = beliefs[k].diagonal + diagonal_entry(prior[k], sum, inverse);
        beliefs[k] = (belief){mean, mean - beliefs[k].mean, diagonal};
    }
}

/* Sites set a cavity's variance, which sets a class's tail probability `size`, which sets the
 * sites. Returns the strength of that loop, by which a full step would overshoot. */
INLINE vector loop_strength(vector variance, vector size)
{
    return vmin(0.5f * variance, -vlog(vclamp(size, 1e-30f, 1)));
}

/* That strength, as far as a site's other copies close the loop. */
INLINE vector feedback(const edge *self, integers response, const vector *variances,
                       const vector *slopes)
{
    vector total = {0}, weights = splat(1e-30f), per_copy = 1 / self->weight;
    for (size_t k = 0; k < self->n_classes; k++) {
        vector size = vabs(slopes[k]);
        vector own_share = 1 - variances[k] / (self->cavity[k] + self->variance);
        vector weight =
            only((bits)(response != (int32_t)k), vmax(size, vabs(self->slope[k]) * per_copy));
        total += weight * loop_strength(variances[k], size) * vmax(own_share, splat(0));
        weights += weight;
    }
    return total / weights;
}

INLINE void refit_sites(const blsm_ep_graph *graph, const edge *self, size_t site, float damping,
                        void *scratch)
{
    size_t n_classes = self->n_classes;
    vector *means = take(&scratch, n_classes), *variances = take(&scratch, n_classes);
    vector *slopes = take(&scratch, n_classes), *h = take(&scratch, n_classes);
    vector *room = take(&scratch, 2 * BLSM_NODES * n_classes);
    hazard_curve *curves = scratch;
    integers response = *(const integers *)(graph->response + site);

    leave_one_out(self, means, variances);
    for (size_t k = 0; k < n_classes; k++)
        set_curve(curves + k, graph->tables, means[k], variances[k]);
    vector log_z = tilt(graph->tables, curves, n_classes, response, (vector *)(graph->shift + site),
                        slopes, h, room);
    *(vector *)(graph->change + site) = log_z - *(vector *)(graph->log_z + site);
    *(vector *)(graph->log_z + site) = log_z;

    vector step = splat(damping), per_copy = 1 / self->weight, share = vmin(per_copy, splat(1));
    if (!all_lanes((bits)(self->weight <= 1)))
        step /= 1 + 0.5f * feedback(self, response, variances, slopes);

    /* The new site has those slopes at the tilted mean. They are carried to the site's own mean,
     * where old and new are mixed, and from there to the parent's. */
    vector imbalance = {0}, total = {0};
    for (size_t k = 0; k < n_classes; k++) {
        vector kept = vmax(1 - variances[k] * h[k], splat(1 - MAX_PINNING));
        total += h[k] = vmax(vmin(h[k], MAX_PINNING / variances[k]) / kept, splat(TINY_PRECISION));
        slopes[k] += h[k] * variances[k] * (slopes[k] - share * self->slope[k]);
        imbalance += slopes[k];
    }
    vector excess = imbalance / total, weighted = {0};
    float limit = (graph->tables->z_high - graph->tables->z_low) / 2 / MAX_MOVE;
    total = splat(0);
    for (size_t k = 0; k < n_classes; k++) {
        vector old_slope = per_copy * self->slope[k], own_step = step;
        if (graph->absent[k]) /* then all the sites together close the loop, through the root */
            own_step = vmin(step, 1 / (1 + 0.5f * loop_strength(self->cavity[k], vabs(old_slope))));
        slopes[k] = old_slope + own_step * (slopes[k] - h[k] * excess - old_slope);
        vector mixed = self->own[k].h + own_step * (h[k] - self->own[k].h);
        /* Far from the answer, the pull on a rare class can dwarf its curvature. */
        vector least = vabs(slopes[k] - old_slope) * curves[k].scale * limit;
        total += self->own[k].h = vmax(mixed, least);
        weighted += self->own[k].h * self->slope[k];
    }
    vector centre = weighted / total;
    for (size_t k = 0; k < n_classes; k++)
        self->own[k].slope =
            slopes[k] + self->own[k].h * self->variance * (self->slope[k] - centre);
}

INLINE void follow_parents(const blsm_ep_graph *graph, edge *self, size_t block)
{
    pass_through(self, true);
    for (size_t k = 0; k < self->n_classes; k++) {
        if (self->offsets) {
            self->own[k].slope -= self->own[k].h * of_parents(self, k, BLSM_EP_MOVED);
            self->offsets[k].pull = self->slope[k];
        } else {
            belief *own = beliefs_of(graph, block) + k;
            vector mean = of_parents(self, k, BLSM_EP_MEAN) + self->variance * self->slope[k];
            own->moved = mean - own->mean;
            own->mean = mean;
        }
    }
}

TARGET static void ep_down(const blsm_ep_graph *graph, size_t block, blsm_ep_descent descent,
                           void *scratch)
{
    edge self;
    size_t slot = block * LANES;
    bool update = descent.task == BLSM_EP_UPDATE;
    edge_of_block(&self, graph, block, &scratch);
    if (descent.task == BLSM_EP_FOLLOW) {
        follow_parents(graph, &self, block);
        return;
    }
    look_up(&self, update);
    vector *beta = scratch, *gradient = (vector *)(graph->gradient + slot);
    if (descent.task == BLSM_EP_SCORE) {
        weigh_edge(&self, beta);
        *gradient = score_edge(&self, beta, descent.quantile);
        return;
    }
    if (update) {
        vector sum = {0};
        *(vector *)(graph->curvature + slot) = weigh_edge(&self, beta);
        for (size_t k = 0; k < self.n_classes; k++)
            sum += self.slope[k] * self.slope[k] - beta[k];
        *gradient = 0.5f * sum;
    }
    if (block < graph->n_inner)
        update_beliefs(&self, beliefs_of(graph, block), update);
    else if (update)
        refit_sites(graph, &self, site_number(graph, slot), descent.damping, scratch);
}
