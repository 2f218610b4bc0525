/* The likeliest few classes of the case that a reader stands before, by a best-first search. */
#ifndef BLSM_NESTED_TOP_H
#define BLSM_NESTED_TOP_H

#include "reader.h"

#define BLSM_LEAST 1e-300 /* of a probability */

typedef struct {
    double probability;
    blsm_branch branch;
} blsm_reached;

static inline blsm_reached blsm_reach_all(const blsm_reader *reader)
{
    return (blsm_reached){1, blsm_whole_tree(reader->model->tree.n_symbols)};
}

static inline blsm_reached blsm_reach_side(blsm_reader *reader, blsm_reached from, bool right)
{
    double probability = from.probability * blsm_read_choice(reader, from.branch).of_side[right];
    return (blsm_reached){blsm_max(probability, BLSM_LEAST),
                          blsm_side_of(reader->model->tree.middle, from.branch, right)};
}

/* Which classes may be offered. Either array may be NULL. */
typedef struct {
    const int32_t *n_offered; /* by rank, and one more: how many lower ranks may be */
    const int32_t *marks;     /* by class: those with this `mark` may not */
    int32_t mark;
} blsm_offer;

/* Likeliest first, and the lower number first among equals. If there are too few, -1 with the
 * probability 0 fills up. `heap` has room for every class. */
void blsm_find_top(blsm_reader *reader, blsm_offer offer, blsm_reached *heap, size_t n_top,
                   int32_t *classes, double *probabilities);

#endif
