/* With effects, the terms meet at the *choices*: one for each case and each fork on its path.
 *
 * The choices lie fork by fork. Within a fork they are in the order of their histories, so a pass
 * over them meets the trees' sites nearly in order. Passes take them in *segments*, and sum by
 * segment, so that it does not matter which thread takes which. */
#ifndef BLSM_NESTED_CHOICES_H
#define BLSM_NESTED_CHOICES_H

#include "forest.h"
#include "past.h"

/* It starts a block. Only a fork's last may end within one, which blank choices then fill. */
typedef struct {
    int32_t first, end, fork;
} blsm_fork_segment;

#define BLSM_PLACE INT32_MAX /* the bits of an `owner` below its sign */

typedef struct {
    size_t n_segments;
    const blsm_fork_segment *segments;
    const int32_t
        *owner;          /* by choice: its case's place in that order, and a sign if it goes left */
    const float *weight; /* by place, or NULL if all are 1 */
    /* By choice: the sum of the trees' cavities and of the regressions' means. Those means have a
     * typical variance at each fork, the *leverage*, by which a choice pulls them towards itself.
     */
    blsm_pair *cavities;
    const float *leverage;
    float *scratch;         /* by choice, for the term whose turn it is */
    const blsm_quad *table; /* of the integral */
} blsm_choices;

/* How a tree term meets the choices. Its cavity is a site's belief without the choice's message. */
typedef struct {
    const int32_t *site; /* by choice */
    blsm_pair *messages; /* by choice */
    /* By site, with one to spare: its belief. Only during the term's turn is it the sum of its
     * choices' messages. */
    blsm_pair *at_sites;
} blsm_links;

/* A term that is linear in some columns. Several forks may share a *set* of coefficients. */
typedef struct {
    size_t width; /* in whole blocks */
    const int8_t *rows;
    bool by_choice;     /* whether each has a row. Otherwise they are by place */
    const int32_t *set; /* by fork, or -1 if it has no coefficients */
} blsm_regression;

/* Hands out the choices' numbers to cases in order. `next` is by fork. `numbers` lists them case by
 * case, root first. */
void blsm_number_choices(const blsm_symbol_tree *tree, const int32_t *ranks, size_t n_cases,
                         int32_t *next, int32_t *numbers, int32_t *owners);

/* The cases that a forest was made from, in its order. */
typedef struct {
    size_t n;
    const int32_t *ranks, *leaves;
    const int32_t *starts; /* of their choices in `numbers`, or -1 if they are another part's */
    const int32_t *numbers;
} blsm_members;

/* Writes each of their choices' sites, plus `first_site`. */
int blsm_find_sites(const blsm_forest *forest, const blsm_symbol_tree *tree, blsm_members cases,
                    int32_t first_site, int32_t *sites, blsm_monitor *monitor);

/* Adds the messages to `at_sites`. No other thread may have a segment of the same forks. */
void blsm_add_up_messages(const blsm_choices *choices, const blsm_links *links);

#endif
