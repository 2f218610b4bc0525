/* The posterior that the samplers draw from, and a point in it. */
#ifndef BLSM_MODEL_H
#define BLSM_MODEL_H

#include "hyperprior.h"
#include "runtime.h"
#include "spans.h"

/* A partition lists a group, its *whole*, and then other groups, its *parts*, which between them
 * have each of its leaves once. Those of the largest wholes come first. In a *near* partition the
 * parts miss a few leaves, which follow them as ~leaf. */
typedef struct {
    int32_t count;
    const int32_t *groups;
    const int64_t *end; /* of each partition, in `groups` */
} blsm_partitions;

/* A leaf is a distinct training history. Its logits are the sums of its groups' values. */
typedef struct {
    int32_t n_groups, n_leaves, n_classes, order;
    const double *counts; /* leaves x classes: the cases' total weight */
    /* A group's leaves are blsm_member(i), for i from first[g] up to end[g]. */
    const int32_t *first, *end;
    /* Exactly one is NULL. Groups that nest form a tree, numbered depth first like its leaves. */
    const int32_t *parent, *members;
    blsm_partitions partitions, near_partitions; /* none for a tree; they affect only speed */
    const int32_t *span;                         /* of each group */
    blsm_spans spans;
    blsm_family family;
    blsm_hyperprior hyperprior;
} blsm_model;

typedef struct {
    double *values;     /* groups x free classes */
    double *log_scales; /* by order */
} blsm_point;

/* With two classes, the first one's values are fixed at 0 and not stored. */
static inline size_t blsm_free_classes(int32_t n_classes)
{
    return n_classes == 2 ? 1 : (size_t)n_classes;
}

static inline size_t blsm_n_values(const blsm_model *model)
{
    return (size_t)model->n_groups * blsm_free_classes(model->n_classes);
}

/* Roughly the work of visiting everything once, for blsm_stopped_after. */
static inline int64_t blsm_pass_cost(const blsm_model *model)
{
    int64_t n_members = model->members ? model->end[model->n_groups - 1] : 0;
    return (model->n_groups + n_members / 4) * (int64_t)blsm_free_classes(model->n_classes) +
           model->spans.n_spans + 10 * model->order + 50;
}

static inline size_t blsm_member(const blsm_model *model, int32_t i)
{
    return (size_t)(model->members ? model->members[i] : i);
}

static inline bool blsm_has_partitions(const blsm_model *model)
{
    return model->partitions.count > 0 || model->near_partitions.count > 0;
}

/* For trees only. */
static inline bool blsm_is_leaf(const blsm_model *model, int32_t g)
{
    return g + 1 == model->n_groups || model->parent[g + 1] != g;
}

/* A leaf's counts of the free classes. */
static inline const double *blsm_free_counts(const blsm_model *model, size_t leaf)
{
    return model->counts + leaf * (size_t)model->n_classes + (model->n_classes == 2);
}

static inline double blsm_leaf_size(const blsm_model *model, size_t leaf)
{
    double size = 0;
    for (int32_t k = 0; k < model->n_classes; k++)
        size += model->counts[leaf * (size_t)model->n_classes + (size_t)k];
    return size;
}

#endif
