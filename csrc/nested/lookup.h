/* A fitted tree term's logit, at any fork, for a new history. */
#ifndef BLSM_NESTED_LOOKUP_H
#define BLSM_NESTED_LOOKUP_H

#include "forest.h"
#include "trunk.h"

typedef struct {
    blsm_keys keys; /* of the training cases */
    blsm_scales scales;
    blsm_trunk trunk;
    const blsm_pair *belief; /* the trunk's */
    const blsm_forest *const *forests;
} blsm_tree_term;

typedef struct {
    double mean, variance;
} blsm_logit;

/* A history, and where it falls among the training ones. */
typedef struct {
    int32_t *history; /* newest first */
    double *running;  /* by order: the variance up to there */
    blsm_destination destination;
    const blsm_forest *forest; /* or NULL */
    int32_t next_leaf;         /* the first that does not sort before it */
} blsm_placed;

blsm_placed blsm_placed_in(blsm_arena *arena, const blsm_tree_term *term);

/* Returns whether the history differs from the one that was in `placed`. */
bool blsm_place(const blsm_tree_term *term, const int32_t *codes, int32_t place,
                blsm_placed *placed);

/* The sum of the coefficients up to `order`. */
blsm_logit blsm_tree_logit(const blsm_tree_term *term, const blsm_placed *placed, int32_t fork,
                           int32_t order);

#endif
