#include "predict.h"

#include <string.h>

#include "sort.h"

#define FORK_WORK 30 /* for the monitor */

/* A visit to each case. The order of their histories keeps a shard in the cache, and lets equal
 * cases share their choices. A model that remembers more needs the order of time instead. */
typedef struct {
    blsm_arena arena;
    blsm_reader *reader;
    const blsm_new_cases *cases;
    blsm_monitor *monitor;
    int32_t *order;
    size_t n_done, number;
} tour;

static void start_tour(tour *self, blsm_reader *reader, const blsm_new_cases *cases,
                       bool needs_time, blsm_monitor *monitor)
{
    *self = (tour){.reader = reader, .cases = cases, .monitor = monitor};
    self->order = BLSM_NEW(&self->arena, int32_t, cases->n);
    int32_t *shared = BLSM_NEW(&self->arena, int32_t, cases->n);
    const blsm_frozen_tree *history = reader->model->terms[0].tree;
    needs_time |= reader->past.reach == INT32_MAX || cases->n_supposed;
    blsm_keys keys = {cases->codes, BLSM_FIRST_CODE + reader->model->tree.n_symbols,
                      needs_time ? 0 : history->scales.order};
    const int32_t *ties = keys.order ? NULL : cases->offsets;
    if (!self->arena.failed)
        self->arena.failed =
            BLSM_NO_MEMORY ==
            blsm_sort_cases(&keys, cases->offsets, ties, cases->n, self->order, shared, monitor);
}

static bool next_case(tour *self, int64_t n_forks)
{
    int64_t work = n_forks * FORK_WORK + self->reader->model->inputs[0].width;
    if (self->arena.failed || self->n_done == self->cases->n ||
        blsm_stopped_after(self->monitor, work))
        return false;
    self->number = (size_t)self->order[self->n_done++];
    return blsm_stand_before(self->reader, self->cases, self->number, self->monitor);
}

/* A guess at its likeliest symbol's probability. */
static double promise_of(blsm_reached from)
{
    return from.probability / sqrt(from.branch.high - from.branch.low);
}

/* A branch's likeliest symbol has at least its symbols' average. The margin is for rounding. */
static bool is_surely_better(blsm_reached from, double probability)
{
    return from.probability > 1.000001 * probability * (from.branch.high - from.branch.low);
}

/* Whether a symbol of this branch goes before `symbol`, which has this probability. */
static bool has_better(blsm_reader *reader, blsm_reached from, int32_t symbol, double probability)
{
    if (from.probability < probability)
        return false;
    if (is_surely_better(from, probability))
        return true;
    if (blsm_is_symbol(from.branch))
        return from.probability > probability ||
               reader->model->tree.symbol_at[from.branch.low] < symbol;
    bool first = blsm_read_choice(reader, from.branch).of_side[1] > 0.5;
    return has_better(reader, blsm_reach_side(reader, from, first), symbol, probability) ||
           has_better(reader, blsm_reach_side(reader, from, !first), symbol, probability);
}

/* Whether no symbol goes before `symbol` in the `n` branches that its path passed. */
static bool is_best(blsm_reader *reader, blsm_reached *passed, size_t n, int32_t symbol,
                    double probability)
{
    while (n) {
        blsm_reached *best = passed;
        for (blsm_reached *each = passed + 1; each < passed + n; each++)
            best = promise_of(*each) > promise_of(*best) ? each : best;
        if (has_better(reader, *best, symbol, probability))
            return false;
        *best = passed[--n];
    }
    return true;
}

/* The chance of the branch's symbols that have at most this probability. */
static double chance_of_rarer(blsm_reader *reader, blsm_reached at, double most)
{
    if (at.probability <= most || blsm_is_symbol(at.branch))
        return at.probability <= most ? at.probability : 0;
    return chance_of_rarer(reader, blsm_reach_side(reader, at, false), most) +
           chance_of_rarer(reader, blsm_reach_side(reader, at, true), most);
}

/* Also lists the branches that its path passed, and returns how many they are. */
static size_t reach_symbol(blsm_reader *reader, int32_t symbol, blsm_reached *at,
                           blsm_reached *passed)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    size_t depth = 0;
    for (*at = blsm_reach_all(reader); !blsm_is_symbol(at->branch);) {
        bool right = tree->rank_of[symbol] >= tree->middle[at->branch.fork];
        passed[depth++] = blsm_reach_side(reader, *at, !right);
        *at = blsm_reach_side(reader, *at, right);
    }
    return depth;
}

int blsm_nested_scores(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *responses,
                       const double *lessons, blsm_scores scores, blsm_monitor *monitor)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    tour t;
    start_tour(&t, reader, cases, lessons, monitor);
    blsm_reached *heap = BLSM_NEW(&t.arena, blsm_reached, scores.likeliest ? tree->n_symbols : 0);
    while (next_case(&t, scores.p_values ? 10 + tree->n_symbols / 10 : 10)) {
        int32_t symbol = responses[t.number], best[2];
        if (lessons && symbol >= 0)
            blsm_expect_lesson(reader, tree->rank_of[symbol]);
        if (scores.likeliest) {
            blsm_find_top(reader, (blsm_offer){0}, heap, 1, best, (double[1]){0});
            if (best[0] == scores.other)
                blsm_find_top(reader, (blsm_offer){0}, heap, 2, best, (double[2]){0});
            scores.likeliest[t.number] = best[best[0] == scores.other];
        }
        if (symbol < 0)
            continue;
        blsm_reached at, passed[BLSM_MAX_PATH];
        size_t depth = reach_symbol(reader, symbol, &at, passed);
        scores.log_probabilities[t.number] = log(at.probability);
        if (scores.hits)
            scores.hits[t.number] = is_best(reader, passed, depth, symbol, at.probability);
        if (scores.p_values) /* the margin is for rounding */
            scores.p_values[t.number] =
                chance_of_rarer(reader, blsm_reach_all(reader), at.probability * (1 + 1e-9));
        if (lessons && lessons[t.number] > 0)
            t.arena.failed = !blsm_learn(reader, tree->rank_of[symbol], lessons[t.number]);
    }
    return blsm_finish(&t.arena, monitor);
}

/* Gives the classes that the sequence has had the offer's mark. It was last at `*from`. */
static void mark_seen(const int32_t *next, const int32_t **from, int32_t *marks, blsm_offer *offer)
{
    const int32_t *at = next;
    while (at != *from && !blsm_opens(at[-1]))
        at--;
    for (offer->mark += blsm_opens(at[-1]) && at != *from; at < next; at++)
        if (*at >= BLSM_FIRST_CODE)
            marks[*at - BLSM_FIRST_CODE] = offer->mark;
    *from = next;
}

int blsm_nested_top(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *n_offered,
                    bool excludes_seen, size_t n_top, int32_t *classes, double *probabilities,
                    blsm_monitor *monitor)
{
    int32_t n_classes = reader->model->tree.n_symbols;
    tour t;
    start_tour(&t, reader, cases, excludes_seen, monitor);
    blsm_reached *heap = BLSM_NEW(&t.arena, blsm_reached, n_classes);
    int32_t *marks = excludes_seen ? BLSM_NEW(&t.arena, int32_t, n_classes) : NULL;
    blsm_offer offer = {n_offered, marks, 0};
    for (const int32_t *from = NULL; next_case(&t, 10 * (int64_t)n_top);) {
        if (marks)
            mark_seen(cases->codes + cases->offsets[t.number], &from, marks, &offer);
        blsm_find_top(reader, offer, heap, n_top, classes + t.number * n_top,
                      probabilities + t.number * n_top);
    }
    return blsm_finish(&t.arena, monitor);
}

double blsm_push(blsm_reader *reader, int32_t code, double wait, double clock, double unit)
{
    blsm_reached at = {NAN, {0}}, passed[BLSM_MAX_PATH];
    if (code >= BLSM_FIRST_CODE)
        reach_symbol(reader, code - BLSM_FIRST_CODE, &at, passed);
    blsm_past_read(&reader->past, code, false);
    if (unit)
        blsm_advance(&reader->past.moment, wait, clock, unit);
    return log(at.probability);
}

static void fill_row(blsm_reader *reader, blsm_reached at, double *row)
{
    for (; !blsm_is_symbol(at.branch); at = blsm_reach_side(reader, at, true))
        fill_row(reader, blsm_reach_side(reader, at, false), row);
    row[reader->model->tree.symbol_at[at.branch.low]] = at.probability;
}

void blsm_fill_row(blsm_reader *reader, double *probabilities)
{
    fill_row(reader, blsm_reach_all(reader), probabilities);
}

int blsm_nested_rows(blsm_reader *reader, const blsm_new_cases *cases, double *probabilities,
                     blsm_monitor *monitor)
{
    size_t n_classes = (size_t)reader->model->tree.n_symbols;
    tour t;
    for (start_tour(&t, reader, cases, false, monitor); next_case(&t, (int64_t)n_classes);)
        blsm_fill_row(reader, probabilities + t.number * n_classes);
    return blsm_finish(&t.arena, monitor);
}

/* Reorders the values so that the one of this rank is in its place, and none after it is less. */
static void select_rank(double *values, ptrdiff_t n, ptrdiff_t rank)
{
    for (ptrdiff_t low = 0, high = n - 1; low < high;) {
        double pivot = values[rank];
        ptrdiff_t i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot)
                i++;
            while (pivot < values[j])
                j--;
            if (i <= j) {
                double moved = values[i];
                values[i++] = values[j];
                values[j--] = moved;
            }
        }
        low = j < rank ? i : low;
        high = rank < i ? j : high;
    }
}

/* The values are stratified, so that of rank i stands for the share (i + 1/2) / n. */
static double quantile(double *values, size_t n, double share)
{
    double position = blsm_clamp(share * (double)n - 0.5, 0, (double)n - 1.000001), next = INFINITY;
    size_t rank = (size_t)position;
    select_rank(values, (ptrdiff_t)n, (ptrdiff_t)rank);
    for (size_t i = rank + 1; i < n; i++)
        next = blsm_min(next, values[i]);
    return values[rank] + (position - (double)rank) * (next - values[rank]);
}

/* `reached` has the draws of the branch's probability. The deeper forks' rows follow it. */
static void fill_bounds(const blsm_reader *reader, blsm_branch branch, double level,
                        const double *draws, size_t n, double *reached, double *bounds)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    for (; !blsm_is_symbol(branch); branch = blsm_side_of(tree->middle, branch, true), draws += n) {
        blsm_logit logit = blsm_read_logit(reader, branch);
        double spread = sqrt(blsm_max(logit.variance, 0));
        for (size_t i = 0; i < n; i++) {
            double odds = exp(blsm_clamp(logit.mean + spread * draws[i], -100, 100));
            reached[n + i] = reached[i] / (1 + odds);
            reached[i] = reached[n + i] * odds;
        }
        fill_bounds(reader, blsm_side_of(tree->middle, branch, false), level, draws + n, n,
                    reached + n, bounds);
    }
    double *own = bounds + 2 * tree->symbol_at[branch.low];
    own[0] = quantile(reached, n, (1 - level) / 2);
    own[1] = blsm_min(quantile(reached, n, (1 + level) / 2), 1);
}

int blsm_nested_intervals(blsm_reader *reader, const blsm_new_cases *cases, double level,
                          const double *draws, size_t n_draws, double *bounds,
                          blsm_monitor *monitor)
{
    const blsm_nested_model *model = reader->model;
    size_t size = 2 * (size_t)model->tree.n_symbols, last = 0;
    tour t;
    start_tour(&t, reader, cases, false, monitor);
    double *reached = BLSM_NEW(&t.arena, double, (BLSM_MAX_PATH + 1) * n_draws);
    for (uint32_t stamp = 0; next_case(&t, (int64_t)(size * n_draws) / 8); last = t.number) {
        if (stamp == reader->stamp) {
            memcpy(bounds + t.number * size, bounds + last * size, size * sizeof *bounds);
            continue;
        }
        stamp = reader->stamp;
        for (size_t i = 0; i < n_draws; i++)
            reached[i] = 1;
        fill_bounds(reader, blsm_reach_all(reader).branch, level, draws, n_draws, reached,
                    bounds + t.number * size);
    }
    return blsm_finish(&t.arena, monitor);
}

int blsm_nested_parts(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *responses,
                      double *squares, blsm_monitor *monitor)
{
    const blsm_nested_model *model = reader->model;
    int32_t n_orders = model->inputs[0].width;
    tour t;
    for (start_tour(&t, reader, cases, false, monitor); next_case(&t, 10 * n_orders);) {
        int32_t rank = model->tree.rank_of[responses[t.number]];
        double *row = squares + t.number * ((size_t)n_orders + model->n_terms - 1);
        for (blsm_branch at = blsm_fitted_branch(&model->tree); !blsm_is_symbol(at);
             at = blsm_towards(model->tree.middle, at, rank)) {
            for (size_t term = 1; term < model->n_terms; term++)
                row[(size_t)n_orders + term - 1] += pow(blsm_read_term(reader, at, term).mean, 2);
            double before = 0;
            for (int32_t order = 0; order <= n_orders; order++) {
                double sum =
                    blsm_tree_logit(model->terms[0].tree, &reader->states[0].path, at.fork, order)
                        .mean;
                if (order)
                    row[order - 1] += (sum - before) * (sum - before);
                before = sum;
            }
        }
    }
    return blsm_finish(&t.arena, monitor);
}
