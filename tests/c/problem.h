/* A small random model for the tests. */
#ifndef BLSM_TEST_PROBLEM_H
#define BLSM_TEST_PROBLEM_H

#include "check.h"
#include "groups/tree.h"
#include "mcmc/hybrid/tuning.h"
#include "model/model.h"
#include "random.h"

enum { N_CASES = 60, ORDER = 4, N_SYMBOLS = 3, CAPACITY = N_CASES * (ORDER + 1), MAX_CLASSES = 5 };
enum { N_SPANS = (ORDER + 1) * (ORDER + 1) + 1 };

typedef struct {
    int32_t codes[N_CASES + 1], length[N_CASES], leaf_of_case[N_CASES], columns[6][CAPACITY];
    int64_t end[N_CASES];
    int32_t members[CAPACITY], first_member[CAPACITY], end_member[CAPACITY];
    double counts[N_CASES * MAX_CLASSES];
    int32_t span[CAPACITY], base[N_SPANS], order[N_SPANS];
    double count[N_SPANS], location[ORDER + 1], trend[ORDER + 1];
    double values[CAPACITY * MAX_CLASSES], log_scales[ORDER + 1];
    blsm_histories histories;
    blsm_tree tree;
    blsm_model model;
    blsm_point point;
} problem;

/* The span of the orders from `low` to `high`. */
static inline int32_t run_span(int32_t low, int32_t high)
{
    return low > high ? 0 : 1 + low * (ORDER + 1) + high;
}

static inline void make_problem(problem *p, int32_t n_classes, blsm_family family, bool compress,
                                bitgen_t *rng)
{
    *p = (problem){0};
    for (int32_t i = 0; i < N_CASES; i++) {
        p->codes[i] = (int32_t)(N_SYMBOLS * blsm_uniform(rng));
        p->end[i] = i;
        p->length[i] = i < ORDER ? i : ORDER;
    }
    p->histories = (blsm_histories){p->codes, p->end, p->length, N_SYMBOLS, N_CASES, ORDER};
    p->tree = (blsm_tree){0,
                          0,
                          p->columns[0],
                          p->columns[1],
                          p->columns[2],
                          p->columns[3],
                          p->columns[4],
                          p->columns[5],
                          p->leaf_of_case};
    blsm_monitor monitor = {0};
    CHECK(blsm_tree_build(&p->histories, N_SYMBOLS + 1, compress, CAPACITY, &p->tree, &monitor) ==
          0);

    for (int32_t i = 0; i < N_CASES; i++)
        p->counts[p->leaf_of_case[i] * n_classes + (int32_t)(n_classes * blsm_uniform(rng))]++;
    for (int32_t j = 1; j < N_SPANS; j++)
        p->count[j] = 1;
    for (int32_t low = 0; low <= ORDER; low++) {
        p->log_scales[low] = p->location[low] = -0.3 * low;
        p->trend[low] = 0.2 * low;
        for (int32_t high = low; high <= ORDER; high++) {
            p->base[run_span(low, high)] = run_span(low, high - 1);
            p->order[run_span(low, high)] = high;
        }
    }
    for (int32_t g = 0; g < p->tree.n_groups; g++)
        p->span[g] = run_span(p->tree.min_order[g], p->tree.max_order[g]);
    p->model = (blsm_model){.n_groups = p->tree.n_groups,
                            .n_leaves = p->tree.n_leaves,
                            .n_classes = n_classes,
                            .order = ORDER,
                            .counts = p->counts,
                            .first = p->tree.first_leaf,
                            .end = p->tree.end_leaf,
                            .parent = p->tree.parent,
                            .span = p->span,
                            .spans = {N_SPANS, p->base, p->order, p->count},
                            .family = family,
                            .hyperprior = {BLSM_LOG_NORMAL, 0.7, p->location, p->trend}};
    for (size_t i = 0; i < blsm_n_values(&p->model); i++)
        p->values[i] = 0.5 * blsm_normal(rng);
    p->point = (blsm_point){p->values, p->log_scales};
}

/* Describes the same groups by lists of leaves, as if they formed no tree. */
static inline void forget_tree(problem *p)
{
    for (int32_t g = 0, n = 0; g < p->model.n_groups; g++) {
        p->first_member[g] = n;
        for (int32_t leaf = p->model.first[g]; leaf < p->model.end[g]; leaf++)
            p->members[n++] = leaf;
        p->end_member[g] = n;
    }
    p->model.parent = NULL;
    p->model.members = p->members;
    p->model.first = p->first_member;
    p->model.end = p->end_member;
}

static inline blsm_tuning blank_tuning(const blsm_model *model, blsm_arena *arena)
{
    return (blsm_tuning){BLSM_NEW(arena, float, BLSM_VALUE_ROWS *blsm_n_values(model)),
                         BLSM_NEW(arena, float, BLSM_SUM_ROWS *blsm_n_values(model)),
                         BLSM_NEW(arena, double, BLSM_ORDER_ROWS *(ORDER + 1)),
                         BLSM_NEW(arena, blsm_stepping, 1)};
}

/* Case by case, straight from the definition. */
static inline double plain_log_likelihood(const blsm_model *model, const double *values)
{
    int32_t n_classes = model->n_classes, n_free = (int32_t)blsm_free_classes(n_classes);
    double total = 0, by_leaf[N_CASES][MAX_CLASSES] = {{0}};
    for (int32_t g = 0; g < model->n_groups; g++)
        for (int32_t i = model->first[g]; i < model->end[g]; i++)
            for (int32_t k = 0; k < n_free; k++)
                by_leaf[blsm_member(model, i)][n_classes - n_free + k] += values[g * n_free + k];
    for (int32_t l = 0; l < model->n_leaves; l++) {
        double *logits = by_leaf[l], top = -INFINITY, sum = 0;
        for (int32_t k = 0; k < n_classes; k++)
            top = fmax(top, logits[k]);
        for (int32_t k = 0; k < n_classes; k++)
            sum += exp(logits[k] - top);
        for (int32_t k = 0; k < n_classes; k++)
            total += model->counts[l * n_classes + k] * (logits[k] - top - log(sum));
    }
    return total;
}

#endif
