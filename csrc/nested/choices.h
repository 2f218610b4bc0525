/* With effects, each case's choice at each fork on its path has a message to each term.
 *
 * The choices lie fork by fork, and within a fork in the order of time. They are cut into
 * *segments*, each of one fork and of whole blocks. What is summed is summed by segment, so that it
 * does not matter which thread takes which. */
#ifndef BLSM_NESTED_CHOICES_H
#define BLSM_NESTED_CHOICES_H

#include "forest.h"
#include "past.h"

typedef struct {
    size_t n;
    const int32_t *start; /* by segment, and one more */
    const float *weight;  /* by choice: negative on the left, and 0 where it only fills a block */
} blsm_segments;

/* Each is a term's cavities, which add up to the logit's. */
typedef struct {
    size_t n;
    const blsm_pair *const *of_term;
} blsm_cavities;

/* A term that is linear in some features. Several forks may share a *set* of coefficients. */
typedef struct {
    size_t width;       /* in whole blocks */
    const int8_t *rows; /* of features */
    const int32_t *row; /* by choice, or NULL if each has its own */
    const int32_t *set; /* by segment, or -1 if it has no coefficients */
    const blsm_pair *messages;
    blsm_pair *cavities;
    float *fitted, *moved;
    float *leverage; /* the variance of `fitted`, or NULL for none */
} blsm_regression;

/* Hands out the choices' numbers, to cases in the order of time. `next` is by fork. `numbers` lists
 * them case by case, root first, and `weights` and `owners` are by choice. */
void blsm_number_choices(const blsm_symbol_tree *tree, const int32_t *responses,
                         const double *case_weights, size_t n_cases, int32_t *next,
                         int32_t *numbers, float *weights, int32_t *owners);

/* Writes the sites of each case's choices, plus `first_site`, from `sites[starts[case]]` on. The
 * cases must be those that the forest was made from. */
int blsm_find_sites(const blsm_forest *forest, const blsm_keys *keys, const blsm_symbol_tree *tree,
                    const int32_t *offsets, const int64_t *starts, size_t n_cases,
                    int32_t first_site, int32_t *sites, blsm_monitor *monitor);

/* `totals` is by site. No other thread may have a segment of the same forks. */
void blsm_add_up_messages(blsm_segments segments, const int32_t *site, const blsm_pair *messages,
                          blsm_pair *totals);

#endif
