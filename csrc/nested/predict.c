#include "predict.h"

#include <string.h>

#include "sort.h"

#define LEAST 1e-300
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
                       blsm_monitor *monitor)
{
    *self = (tour){.reader = reader, .cases = cases, .monitor = monitor};
    self->order = BLSM_NEW(&self->arena, int32_t, cases->n);
    int32_t *shared = BLSM_NEW(&self->arena, int32_t, cases->n);
    const blsm_frozen_tree *history = reader->model->terms[0].tree;
    bool needs_time = reader->past.reach == INT32_MAX || cases->n_supposed;
    blsm_keys keys = {cases->codes, (int32_t)history->trunk.n_codes,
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

typedef struct {
    double probability;
    blsm_branch branch;
} candidate;

static candidate whole(const blsm_nested_model *model)
{
    return (candidate){1, blsm_whole_tree(model->tree.n_symbols)};
}

static candidate side_of(blsm_reader *reader, candidate from, bool right)
{
    double probability = from.probability * blsm_read_choice(reader, from.branch).of_side[right];
    return (candidate){blsm_max(probability, LEAST),
                       blsm_side_of(reader->model->tree.middle, from.branch, right)};
}

/* A guess at its likeliest symbol's probability. */
static double promise_of(candidate from)
{
    return from.probability / sqrt(from.branch.high - from.branch.low);
}

/* A branch's likeliest symbol has at least its symbols' average. The margin is for rounding. */
static bool is_surely_better(candidate from, double probability)
{
    return from.probability > 1.000001 * probability * (from.branch.high - from.branch.low);
}

/* Whether a symbol of this branch goes before `symbol`, which has this probability. */
static bool has_better(blsm_reader *reader, candidate from, int32_t symbol, double probability)
{
    if (from.probability < probability)
        return false;
    if (is_surely_better(from, probability))
        return true;
    if (blsm_is_symbol(from.branch))
        return from.probability > probability ||
               reader->model->tree.symbol_at[from.branch.low] < symbol;
    bool first = blsm_read_choice(reader, from.branch).of_side[1] > 0.5;
    return has_better(reader, side_of(reader, from, first), symbol, probability) ||
           has_better(reader, side_of(reader, from, !first), symbol, probability);
}

/* Whether no symbol goes before `symbol` in the `n` branches that its path passed. */
static bool is_best(blsm_reader *reader, candidate *passed, size_t n, int32_t symbol,
                    double probability)
{
    while (n) {
        candidate *best = passed;
        for (candidate *each = passed + 1; each < passed + n; each++)
            best = promise_of(*each) > promise_of(*best) ? each : best;
        if (has_better(reader, *best, symbol, probability))
            return false;
        *best = passed[--n];
    }
    return true;
}

int blsm_nested_scores(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *responses,
                       double *log_probabilities, uint8_t *hits, blsm_monitor *monitor)
{
    const blsm_nested_model *model = reader->model;
    tour t;
    for (start_tour(&t, reader, cases, monitor); next_case(&t, 10);) {
        int32_t symbol = responses[t.number];
        if (symbol < 0)
            continue;
        candidate at = whole(model), passed[BLSM_MAX_PATH];
        size_t depth = 0;
        while (!blsm_is_symbol(at.branch)) {
            bool right = model->tree.rank_of[symbol] >= model->tree.middle[at.branch.fork];
            passed[depth++] = side_of(reader, at, !right);
            at = side_of(reader, at, right);
        }
        log_probabilities[t.number] = log(at.probability);
        if (hits)
            hits[t.number] = is_best(reader, passed, depth, symbol, at.probability);
    }
    return blsm_finish(&t.arena, monitor);
}

/* Among equals, a branch goes first, since it may hold a symbol with a lower number. */
static bool goes_before(const blsm_symbol_tree *tree, candidate a, candidate b)
{
    if (a.probability != b.probability)
        return a.probability > b.probability;
    return blsm_is_symbol(b.branch) &&
           (!blsm_is_symbol(a.branch) ||
            tree->symbol_at[a.branch.low] < tree->symbol_at[b.branch.low]);
}

static void push(const blsm_symbol_tree *tree, candidate *heap, size_t *n, candidate added)
{
    size_t at = (*n)++;
    for (; at && goes_before(tree, added, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = added;
}

static candidate pop(const blsm_symbol_tree *tree, candidate *heap, size_t *n)
{
    candidate best = heap[0], last = heap[--*n];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < *n; at = child) {
        child += child + 1 < *n && goes_before(tree, heap[child + 1], heap[child]);
        if (!goes_before(tree, heap[child], last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return best;
}

int blsm_nested_top(blsm_reader *reader, const blsm_new_cases *cases, size_t n_top,
                    int32_t *classes, double *probabilities, blsm_monitor *monitor)
{
    const blsm_nested_model *model = reader->model;
    const blsm_symbol_tree *tree = &model->tree;
    tour t;
    start_tour(&t, reader, cases, monitor);
    candidate *heap = BLSM_NEW(&t.arena, candidate, tree->n_symbols);
    while (next_case(&t, 10 * (int64_t)n_top)) {
        size_t n = 0;
        push(tree, heap, &n, whole(model));
        for (size_t out = t.number * n_top; out < (t.number + 1) * n_top;) {
            candidate best = pop(tree, heap, &n);
            if (blsm_is_symbol(best.branch)) {
                classes[out] = tree->symbol_at[best.branch.low];
                probabilities[out++] = best.probability;
            } else {
                push(tree, heap, &n, side_of(reader, best, false));
                push(tree, heap, &n, side_of(reader, best, true));
            }
        }
    }
    return blsm_finish(&t.arena, monitor);
}

static void fill_row(blsm_reader *reader, candidate at, double *row)
{
    for (; !blsm_is_symbol(at.branch); at = side_of(reader, at, true))
        fill_row(reader, side_of(reader, at, false), row);
    row[reader->model->tree.symbol_at[at.branch.low]] = at.probability;
}

void blsm_fill_row(blsm_reader *reader, double *probabilities)
{
    fill_row(reader, whole(reader->model), probabilities);
}

int blsm_nested_rows(blsm_reader *reader, const blsm_new_cases *cases, double *probabilities,
                     blsm_monitor *monitor)
{
    size_t n_classes = (size_t)reader->model->tree.n_symbols;
    tour t;
    for (start_tour(&t, reader, cases, monitor); next_case(&t, (int64_t)n_classes);)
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
    start_tour(&t, reader, cases, monitor);
    double *reached = BLSM_NEW(&t.arena, double, (BLSM_MAX_PATH + 1) * n_draws);
    for (uint32_t stamp = 0; next_case(&t, (int64_t)(size * n_draws) / 8); last = t.number) {
        if (stamp == reader->stamp) {
            memcpy(bounds + t.number * size, bounds + last * size, size * sizeof *bounds);
            continue;
        }
        stamp = reader->stamp;
        for (size_t i = 0; i < n_draws; i++)
            reached[i] = 1;
        fill_bounds(reader, whole(model).branch, level, draws, n_draws, reached,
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
    for (start_tour(&t, reader, cases, monitor); next_case(&t, 10 * n_orders);) {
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
