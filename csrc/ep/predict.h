/* Predictions from a graph whose variances are fresh. Splitting is algebra here: a history that
 * matches part of a group has path sums that lie part of the way along the group's edge. */
#include "draws.h"
#include "hazard.h"
#include "tails.h"

INLINE void edge_of_slots(edge *self, const blsm_ep_graph *graph, const int32_t *slots,
                          void **scratch)
{
    int32_t parents[LANES];
    size_t entries[LANES];
    for (size_t i = 0; i < LANES; i++) {
        size_t slot = (size_t)slots[i];
        parents[i] = graph->parent[slot];
        entries[i] = first_entry(slots[i], graph->n_classes * BLSM_EP_MESSAGE_ROWS);
        self->variance[i] = graph->variances[graph->span[slot]];
        self->weight[i] =
            slot < graph->n_inner * LANES ? 1 : graph->weight[site_number(graph, slot)];
    }
    start_edge(self, graph, parents, scratch);
    vector *copy = take(scratch, graph->n_classes * BLSM_EP_MESSAGE_ROWS);
    for (size_t row = 0; row < graph->n_classes * BLSM_EP_MESSAGE_ROWS; row++)
        copy[row] = GATHER(graph->messages + row * LANES, entries);
    self->own = (message *)copy;
    look_up(self, false);
}

/* A vector of rows. Lanes past the last row repeat it. */
typedef struct {
    edge edge;
    int32_t slots[LANES];
    vector matched, unseen;
    vector *means, *variances; /* of the logits */
} row_vector;

INLINE void find_logits(row_vector *self, const blsm_ep_graph *graph, const blsm_ep_rows *rows,
                        size_t first, void **scratch)
{
    size_t row_of_lane[LANES];
    for (size_t i = 0; i < LANES; i++) {
        row_of_lane[i] = first + i < rows->n_rows ? first + i : rows->n_rows - 1;
        self->slots[i] = rows->slot[row_of_lane[i]];
    }
    edge_of_slots(&self->edge, graph, self->slots, scratch);
    self->means = take(scratch, graph->n_classes);
    self->variances = take(scratch, graph->n_classes);
    offset *offsets = self->edge.offsets =
        (offset *)take(scratch, BLSM_EP_OFFSET_ROWS * graph->n_classes);
    memset(offsets, 0, graph->n_classes * sizeof *offsets);
    for (size_t i = 0; rows->offsets && i < LANES; i++)
        for (size_t k = 0; k < graph->n_classes; k++) {
            const float *given = rows->offsets + 2 * (row_of_lane[i] * graph->n_classes + k);
            offsets[k].mean[i] = given[0];
            offsets[k].variance[i] = given[1];
        }
    self->matched = self->unseen = splat(0);
    if (!rows->matched) {
        leave_one_out(&self->edge, self->means, self->variances);
        return;
    }
    self->matched = GATHER(rows->matched, row_of_lane);
    self->unseen = GATHER(rows->unseen, row_of_lane);
    variances_within(&self->edge, self->matched, self->edge.weight, GATHER(rows->rest, row_of_lane),
                     self->variances, self->means);
    for (size_t k = 0; k < graph->n_classes; k++) {
        self->means[k] = of_parents(&self->edge, k, BLSM_EP_MEAN) +
                         self->matched * self->edge.slope[k] + offsets[k].mean;
        self->variances[k] += self->unseen + offsets[k].variance;
    }
}

TARGET static void ep_predict(const blsm_ep_graph *graph, const blsm_ep_rows *rows, size_t first,
                              double *out, void *scratch)
{
    row_vector self;
    size_t n_classes = graph->n_classes;
    find_logits(&self, graph, rows, first, &scratch);
    vector *probabilities = take(&scratch, n_classes), *room = take(&scratch, 5 * n_classes);
    hazard_curve *curves = scratch;
    for (size_t k = 0; k < n_classes; k++)
        set_curve(curves + k, graph->tables, self.means[k], self.variances[k]);
    run_race(curves, n_classes, room, probabilities);
    for (size_t i = 0; i < LANES && first + i < rows->n_rows; i++) {
        double *row = out + (first + i) * n_classes, total = 0;
        for (size_t k = 0; k < n_classes; k++)
            total += row[k] = probabilities[k][i];
        for (size_t k = 0; k < n_classes; k++)
            row[k] /= total;
    }
}

/* Each class's logit against the likeliest class's is to be lowered by `drop` at its mean, and by
 * `ease` less for each unit that it is drawn above that. This moves its bounds to those of tails.h.
 */
typedef struct {
    integers likeliest;
    vector *drop, *ease, *ceiling; /* nothing is raised beyond the upper bound */
} tail_stretch;

INLINE tail_stretch stretch_tails(const row_vector *self, const blsm_ep_graph *graph,
                                  const blsm_ep_spread *spread, void **scratch)
{
    size_t n_classes = graph->n_classes;
    tail_stretch stretch = {{0}, take(scratch, 3 * n_classes), NULL, NULL};
    stretch.ease = stretch.drop + n_classes;
    stretch.ceiling = stretch.ease + n_classes;
    vector top = self->means[0], top_variance = self->variances[0];
    for (size_t k = 1; k < n_classes; k++) {
        bits higher = (bits)(self->means[k] > top);
        stretch.likeliest ^= (integers)higher & (stretch.likeliest ^ (int32_t)k);
        top_variance = choose(higher, self->variances[k], top_variance);
        top = vmax(top, self->means[k]);
    }
    void *room = *scratch;
    vector *radii = take(&room, n_classes), *walls_room = take(&room, 2 * n_classes);
    bounds *found = (bounds *)take(&room, 2 * n_classes);
    vector *plain = take(&room, n_classes); /* the Gaussian's lower bound on the path sum */
    for (size_t k = 0; k < n_classes; k++) {
        radii[k] = spread->z * vsqrt(self->variances[k] + top_variance);
        plain[k] = self->means[k] - self->edge.offsets[k].mean - radii[k];
        found[k] = (bounds){plain[k], splat(0)};
    }

    edge node = self->edge;
    vector above = self->matched, noise = self->unseen;
    int32_t slots[LANES];
    memcpy(slots, self->slots, sizeof slots);
    while (
        meet_walls(graph, spread->seen, slots, &node, above, noise, spread->z, found, walls_room)) {
        void *node_room = room;
        for (int i = 0; i < LANES; i++)
            slots[i] = graph->parent[slots[i]];
        edge_of_slots(&node, graph, slots, &node_room);
        noise += above;
        above = node.variance;
    }
    for (size_t k = 0; k < n_classes; k++) {
        bits other = (bits)(stretch.likeliest != (int32_t)k);
        vector lower = only(other, plain[k] - found[k].lower);
        vector upper = only(other, -found[k].upper);
        stretch.drop[k] = 0.5f * (lower + upper);
        stretch.ease[k] = 0.5f * (lower - upper) / radii[k];
        stretch.ceiling[k] = radii[k] - upper;
    }
    return stretch;
}

TARGET static void ep_predict_draws(const blsm_ep_graph *graph, const blsm_ep_rows *rows,
                                    size_t first, const blsm_ep_spread *spread, float *out,
                                    void *scratch)
{
    row_vector self;
    size_t n_classes = graph->n_classes, n_draws = spread->n_draws;
    find_logits(&self, graph, rows, first, &scratch);
    tail_stretch stretch = stretch_tails(&self, graph, spread, &scratch);
    const edge *last = &self.edge;
    vector *starts = take(&scratch, n_classes), *variances = take(&scratch, n_classes);
    vector *h = take(&scratch, n_classes), *slopes = take(&scratch, n_classes);
    vector *unseen = take(&scratch, n_classes);
    vector *logits = take(&scratch, n_classes), *noise = take(&scratch, n_classes + 1), top, unused;
    /* From here on, the lanes are draws. Each starts from the cavity's mean, to which the message's
     * slope is carried, and `starts` is that less the logit's mean. */
    for (size_t i = 0, row = first; i < LANES && row < rows->n_rows; i++, row++) {
        for (size_t k = 0; k < n_classes; k++) {
            float back = last->cavity[k][i] * last->slope[k][i];
            h[k] = splat(last->weight[i] * last->own[k].h[i]);
            slopes[k] = last->weight[i] * last->own[k].slope[i] + h[k] * back;
            starts[k] = splat(-back - self.matched[i] * last->slope[k][i]);
        }
        for (size_t draw = 0, entry = row * n_draws; draw < n_draws;
             draw += LANES, entry += LANES) {
            for (size_t k = 0; k < n_classes; k++) {
                variances[k] = last->cavity[k][i] + *(const vector *)(spread->matched + entry);
                unseen[k] =
                    last->offsets[k].variance[i] + *(const vector *)(spread->unseen + entry);
            }
            for (size_t k = 0; k <= n_classes; k++)
                noise[k] = *(const vector *)(spread->normals + k * n_draws + draw);
            draw_noise(n_classes, variances, *(const vector *)(spread->rest + entry), unseen, h,
                       slopes, noise, logits);
            vector reference = logits[stretch.likeliest[i]] + starts[stretch.likeliest[i]];
            for (size_t k = 0; k < n_classes; k++) {
                vector deviation = logits[k] + starts[k] - reference;
                vector drop = stretch.drop[k][i] - stretch.ease[k][i] * deviation;
                vector ceiling = vmax(deviation, splat(stretch.ceiling[k][i]));
                logits[k] = self.means[k][i] + vmin(deviation - drop, ceiling);
            }
            /* Log odds, since single precision holds no probability near 0 or 1. */
            precision_sum sum = {{0}, {0}};
            weigh_classes(logits, n_classes, noise, &top, &unused);
            for (size_t k = 0; k < n_classes; k++)
                add_precision(&sum, noise[k]);
            for (size_t k = 0; k < n_classes; k++)
                *(vector *)(out + (row * n_classes + k) * n_draws + draw) =
                    logits[k] - top - vlog(sum.others + (sum.top - noise[k]));
        }
    }
}
