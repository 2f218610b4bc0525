#include "waits.h"

#include <string.h>

#include "top.h"

#define LONGEST_TAIL 30.0  /* in x, beyond the last edge */
#define LIGHT_BRANCH 0.004 /* one symbol stands for a branch with a smaller chance */
#define CASE_WORK 300      /* for the monitor */

static int32_t bin_of(const blsm_bins *bins, double wait)
{
    int32_t low = 0;
    for (int32_t high = bins->n - 1; low < high;) {
        int32_t middle = (low + high) / 2;
        if (bins->edges[middle] < wait)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Of a bin that is not the first. */
static double width_of(const blsm_bins *bins, int32_t bin)
{
    const double *edges = bins->edges;
    return log1p((edges[bin] - edges[bin - 1]) / (edges[1] + edges[bin - 1]));
}

/* How far x lies above the bin's lower edge. */
static double depth_in(const blsm_bins *bins, int32_t bin, double wait)
{
    double low = bins->edges[bin - 1];
    return log1p((wait - low) / (bins->edges[1] + low));
}

static double share_beyond(const blsm_bins *bins, int32_t bin, double wait)
{
    if (!bin)
        return 0;
    double depth = depth_in(bins, bin, wait);
    return bin == bins->n - 1 ? exp(-bins->tail * depth) : 1 - depth / width_of(bins, bin);
}

/* The reverse of that. */
static double wait_within(const blsm_bins *bins, int32_t bin, double share)
{
    if (!bin)
        return 0;
    bool is_last = bin == bins->n - 1;
    double depth = is_last ? blsm_min(-log(share) / bins->tail, LONGEST_TAIL)
                           : (1 - share) * width_of(bins, bin);
    double low = bins->edges[bin - 1], above = (bins->edges[1] + low) * expm1(blsm_max(depth, 0));
    double grain = bins->grain, wait = low + above;
    if (grain)
        wait = grain * (round(low / grain) + blsm_max(ceil(above / grain), 1));
    return is_last ? wait : blsm_min(wait, bins->edges[bin]);
}

/* The multiple of the grain that is at most the wait. Those that were meant as one are exact. */
static double rounded_down(const blsm_bins *bins, double wait)
{
    return bins->grain ? bins->grain * floor(wait / bins->grain * (1 + 1e-15)) : wait;
}

/* Per unit of wait, given the bin. With a grain it is the mean over the step that holds the wait.
 */
static double log_density_within(const blsm_bins *bins, int32_t bin, double wait)
{
    if (!bin)
        return 0;
    double grain = bins->grain, from = rounded_down(bins, wait);
    from = blsm_max(from == wait ? from - grain : from, bins->edges[bin - 1]);
    double step = log1p(grain / (bins->edges[1] + from)); /* in x */
    double slope = grain ? step / grain : 1 / (bins->edges[1] + wait);
    if (bin < bins->n - 1)
        return log(slope / width_of(bins, bin));
    double rate = grain ? -expm1(-bins->tail * step) / step : bins->tail;
    return log(slope * rate) - bins->tail * depth_in(bins, bin, from);
}

/* A bin's chance, and that of all the later ones. */
static double chance_of(blsm_reader *reader, int32_t bin, double *of_later)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    double chance = 1;
    *of_later = 0;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);) {
        blsm_choice choice = blsm_read_choice(reader, at);
        bool right = bin >= tree->middle[at.fork];
        *of_later += right ? 0 : chance * choice.of_side[1];
        chance *= choice.of_side[right];
        at = blsm_side_of(tree->middle, at, right);
    }
    return blsm_max(chance, BLSM_LEAST);
}

double blsm_chance_beyond(blsm_reader *reader, const blsm_bins *bins, double wait)
{
    if (wait < 0)
        return 1;
    wait = rounded_down(bins, wait);
    int32_t bin = bin_of(bins, wait);
    double of_later, own = chance_of(reader, bin, &of_later);
    return blsm_max(of_later + own * share_beyond(bins, bin, wait), BLSM_LEAST);
}

double blsm_wait_at(blsm_reader *reader, const blsm_bins *bins, double chance_beyond)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    double share = chance_beyond; /* of the branch */
    blsm_branch at = blsm_whole_tree(tree->n_symbols);
    while (!blsm_is_symbol(at)) {
        blsm_choice choice = blsm_read_choice(reader, at);
        bool right = share <= choice.of_side[1];
        share = blsm_min((right ? share : share - choice.of_side[1]) / choice.of_side[right], 1);
        at = blsm_side_of(tree->middle, at, right);
    }
    return wait_within(bins, at.low, share);
}

int blsm_wait_scores(blsm_reader *reader, const blsm_bins *bins, const blsm_new_cases *cases,
                     const double *waits, const double *lessons, double *log_densities,
                     double *p_values, blsm_monitor *monitor)
{
    for (size_t i = 0; i < cases->n && !blsm_stopped_after(monitor, CASE_WORK); i++) {
        if (!blsm_stand_before(reader, cases, i, monitor))
            break;
        int32_t bin = bin_of(bins, waits[i]);
        double of_later, own = chance_of(reader, bin, &of_later);
        log_densities[i] = log(own) + log_density_within(bins, bin, waits[i]);
        double shorter = waits[i] > 0 ? blsm_max(waits[i] - 0.999 * bins->grain, 0) : -1;
        p_values[i] = blsm_min(blsm_chance_beyond(reader, bins, shorter), 1);
        if (lessons && lessons[i] > 0 && !blsm_learn(reader, bin, lessons[i]))
            return BLSM_NO_MEMORY;
    }
    return monitor->stopped ? BLSM_STOPPED : 0;
}

/* The bins' chances for one case, summed over its coming symbol. */
typedef struct {
    const blsm_event_model *model;
    const blsm_new_cases *of_waits;
    size_t number;
    double *chances;
    int64_t n_symbols; /* that have been tried */
} mixture;

static void add_bins(blsm_reader *reader, blsm_branch at, double chance, double *chances)
{
    const int32_t *middle = reader->model->tree.middle;
    for (; !blsm_is_symbol(at); at = blsm_side_of(middle, at, true)) {
        blsm_choice choice = blsm_read_choice(reader, at);
        add_bins(reader, blsm_side_of(middle, at, false), chance * choice.of_side[0], chances);
        chance *= choice.of_side[1];
    }
    chances[at.low] += chance;
}

/* `share` is the branch's chance among the symbols but END, as far as that is known yet. */
static void add_symbols(mixture *self, blsm_branch at, double chance, double share)
{
    blsm_reader *symbols = self->model->symbols, *waits = self->model->waits;
    const blsm_symbol_tree *tree = &symbols->model->tree;
    int32_t end = self->model->end < 0 ? -1 : tree->rank_of[self->model->end];
    while (!blsm_is_symbol(at)) {
        blsm_choice choice = blsm_read_choice(symbols, at);
        bool right = choice.of_side[1] > 0.5;
        if (chance > LIGHT_BRANCH * share || (at.low <= end && end < at.high)) {
            add_symbols(self, blsm_side_of(tree->middle, at, !right),
                        chance * choice.of_side[!right], share);
            chance *= choice.of_side[right];
        }
        at = blsm_side_of(tree->middle, at, right);
    }
    if (at.low == end)
        return;
    blsm_past_read(&waits->past, BLSM_FIRST_CODE + tree->symbol_at[at.low], true);
    blsm_take_rows(waits, self->of_waits, self->number, true);
    add_bins(waits, blsm_whole_tree(self->model->bins->n), chance, self->chances);
    blsm_past_undo(&waits->past);
    self->n_symbols++;
}

static double chance_of_going_on(const blsm_event_model *model)
{
    const blsm_symbol_tree *tree = &model->symbols->model->tree;
    double going_on = model->end < 0, chance = 1;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols);
         model->end >= 0 && !blsm_is_symbol(at);) {
        blsm_choice choice = blsm_read_choice(model->symbols, at);
        bool right = tree->rank_of[model->end] >= tree->middle[at.fork];
        going_on += chance * choice.of_side[!right];
        chance *= choice.of_side[right];
        at = blsm_side_of(tree->middle, at, right);
    }
    return going_on;
}

static double quantile_of(const blsm_bins *bins, const double *chances, double level)
{
    double left = 0;
    for (int32_t bin = 0; bin < bins->n; bin++)
        left += level * chances[bin];
    int32_t bin = 0;
    while (bin < bins->n - 1 && left > chances[bin])
        left -= chances[bin++];
    return wait_within(bins, bin, blsm_clamp(1 - left / chances[bin], 0, 1));
}

int blsm_wait_quantiles(const blsm_event_model *model, const blsm_new_cases *cases,
                        const blsm_new_cases *of_waits, const double *levels, size_t n_levels,
                        double *quantiles, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    size_t n_bins = (size_t)model->bins->n;
    double *chances = BLSM_NEW(&arena, double, n_bins);
    for (size_t i = 0; i < cases->n && !arena.failed; i++) {
        if (!blsm_stand_before(model->symbols, cases, i, monitor) ||
            !blsm_stand_before(model->waits, of_waits, i, monitor))
            break;
        mixture own = {model, of_waits, i, memset(chances, 0, n_bins * sizeof *chances), 0};
        add_symbols(&own, blsm_whole_tree(model->symbols->model->tree.n_symbols), 1,
                    chance_of_going_on(model));
        for (size_t level = 0; level < n_levels; level++)
            quantiles[i * n_levels + level] = quantile_of(model->bins, chances, levels[level]);
        if (blsm_stopped_after(monitor, own.n_symbols * 10 * CASE_WORK))
            break;
    }
    return blsm_finish(&arena, monitor);
}
