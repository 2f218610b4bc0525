/* Predictions and draws from a graph whose variances are fresh. Splitting is algebra here: a
 * history that matches part of a group has path sums that lie part of the way along its edge. */
#include "edge.h"
#include "hazard.h"
#include "simd/softmax.h"

/* The nodes of a vector of rows. Lanes past the last row repeat it. */
INLINE void edge_of_rows(edge *self, const blsm_ep_graph *graph, const blsm_ep_rows *rows,
                         size_t first, size_t *row_of_lane, void **scratch)
{
    int32_t parents[LANES];
    size_t entries[LANES];
    for (size_t i = 0; i < LANES; i++) {
        row_of_lane[i] = first + i < rows->n_rows ? first + i : rows->n_rows - 1;
        int32_t slot = rows->slot[row_of_lane[i]];
        bool inner = (size_t)slot < graph->n_inner * LANES;
        parents[i] = graph->parent[slot];
        entries[i] = first_entry(slot, graph->n_classes * BLSM_EP_MESSAGE_ROWS);
        self->variance[i] = graph->variances[graph->span[slot]];
        self->weight[i] = inner ? 1 : graph->weight[site_number(graph, (size_t)slot)];
    }
    start_edge(self, graph, parents, scratch);
    vector *copy = take(scratch, graph->n_classes * BLSM_EP_MESSAGE_ROWS);
    for (size_t row = 0; row < graph->n_classes * BLSM_EP_MESSAGE_ROWS; row++)
        copy[row] = GATHER(graph->messages + row * LANES, entries);
    self->own = (message *)copy;
    look_up(self, false);
}

TARGET static void ep_predict(const blsm_ep_graph *graph, const blsm_ep_rows *rows, size_t first,
                              double *out, void *scratch)
{
    edge self;
    size_t n_classes = graph->n_classes, row_of_lane[LANES];
    edge_of_rows(&self, graph, rows, first, row_of_lane, &scratch);
    vector *means = take(&scratch, n_classes), *variances = take(&scratch, n_classes);
    vector *probabilities = take(&scratch, n_classes), *room = take(&scratch, 5 * n_classes);
    hazard_curve *curves = scratch;
    if (rows->matched) {
        vector matched = GATHER(rows->matched, row_of_lane);
        vector unseen = GATHER(rows->unseen, row_of_lane);
        variances_within(&self, matched, self.weight, GATHER(rows->rest, row_of_lane), variances,
                         means);
        for (size_t k = 0; k < n_classes; k++) {
            means[k] = of_parents(&self, k, BLSM_EP_MEAN) + matched * self.slope[k];
            variances[k] += unseen;
        }
    } else {
        leave_one_out(&self, means, variances);
    }
    for (size_t k = 0; k < n_classes; k++)
        set_curve(curves + k, graph->tables, means[k], variances[k]);
    run_race(curves, n_classes, room, probabilities);
    for (size_t i = 0; i < LANES && first + i < rows->n_rows; i++) {
        double *row = out + (first + i) * n_classes, total = 0;
        for (size_t k = 0; k < n_classes; k++)
            total += row[k] = probabilities[k][i];
        for (size_t k = 0; k < n_classes; k++)
            row[k] /= total;
    }
}

/* Draws noise of the given `variances`, given a message with precisions `h` and slopes `slopes`
 * that lies behind more noise, `below`. The message's shift is drawn first, from the last of
 * `normals`, and then the classes are independent. Noise `unseen` is added. */
INLINE void draw_noise(size_t n_classes, const vector *variances, vector below, vector unseen,
                       const vector *h, const vector *slopes, const vector *normals, vector *out)
{
    vector precision = {0}, imbalance = {0};
    for (size_t k = 0; k < n_classes; k++) {
        out[k] = 1 / (1 + (variances[k] + below) * h[k]);
        precision += out[k] * h[k];
        imbalance += out[k] * slopes[k];
    }
    vector shift = (normals[n_classes] * vsqrt(precision) - imbalance) / precision;
    for (size_t k = 0; k < n_classes; k++) {
        vector gain = variances[k] * out[k], sd = vsqrt(gain * (1 + below * h[k]) + unseen);
        out[k] = gain * (slopes[k] + h[k] * shift) + sd * normals[k];
    }
}

TARGET static void ep_predict_draws(const blsm_ep_graph *graph, const blsm_ep_rows *rows,
                                    size_t first, const float *normals, size_t n_draws, float *out,
                                    void *scratch)
{
    edge self;
    size_t n_classes = graph->n_classes, row_of_lane[LANES];
    edge_of_rows(&self, graph, rows, first, row_of_lane, &scratch);
    vector *means = take(&scratch, n_classes), *variances = take(&scratch, n_classes);
    vector *h = take(&scratch, n_classes), *slopes = take(&scratch, n_classes);
    vector *logits = take(&scratch, n_classes), *noise = take(&scratch, n_classes + 1), top, unused;
    for (size_t k = 0; k < n_classes; k++) {
        /* The cavity's mean, to which the message's slope is carried. */
        vector offset = self.cavity[k] * self.slope[k];
        means[k] = of_parents(&self, k, BLSM_EP_MEAN) - offset;
        self.own[k].h *= self.weight;
        self.own[k].slope = self.weight * self.own[k].slope + self.own[k].h * offset;
    }
    /* From here on, the lanes are draws. */
    for (size_t i = 0, row = first; i < LANES && row < rows->n_rows; i++, row++) {
        for (size_t k = 0; k < n_classes; k++) {
            h[k] = splat(self.own[k].h[i]);
            slopes[k] = splat(self.own[k].slope[i]);
        }
        for (size_t draw = 0, entry = row * n_draws; draw < n_draws;
             draw += LANES, entry += LANES) {
            for (size_t k = 0; k < n_classes; k++)
                variances[k] = self.cavity[k][i] + *(const vector *)(rows->matched + entry);
            for (size_t k = 0; k <= n_classes; k++)
                noise[k] = *(const vector *)(normals + k * n_draws + draw);
            draw_noise(n_classes, variances, *(const vector *)(rows->rest + entry),
                       *(const vector *)(rows->unseen + entry), h, slopes, noise, logits);
            for (size_t k = 0; k < n_classes; k++)
                logits[k] += means[k][i];
            vector total = weigh_classes(logits, n_classes, logits, &top, &unused);
            for (size_t k = 0; k < n_classes; k++)
                *(vector *)(out + (row * n_classes + k) * n_draws + draw) = logits[k] / total;
        }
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
    vector variance = GATHER(turn->variances, graph->span + slot);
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
    draw_noise(n_classes, variances, splat(0), splat(0), h, slopes, normals, values);
    for (size_t k = 0; k < n_classes; k++)
        sums[k] += values[k];
    if (block < graph->n_inner)
        return 0;

    integers response = *(const integers *)(graph->response + site_number(graph, slot));
    vector top, unused, total = weigh_classes(sums, n_classes, h, &top, &unused), own = {0};
    for (size_t k = 0; k < n_classes; k++)
        own += only((bits)(response == (int32_t)k), sums[k]);
    bits filled = (bits)(*(const integers *)(graph->parent + slot) != 0);
    return sum_lanes(only(filled, self.weight * (own - top - vlog(total))));
}
