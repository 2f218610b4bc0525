/* The training cases' features. */
#ifndef BLSM_NESTED_DESCRIBE_H
#define BLSM_NESTED_DESCRIBE_H

#include "kernels.h"

/* Keeps a `blsm_past` at a place in an array of codes. Going back means reading a sequence anew. */
typedef struct {
    blsm_past past;
    const int32_t *next; /* the code that it stands before, or NULL */
} blsm_bookmark;

/* It reads only the last `reach` symbols, or INT32_MAX for all. It must have nothing left to undo.
 */
void blsm_move_to(blsm_bookmark *bookmark, const int32_t *next, int32_t reach);

typedef struct {
    size_t n;
    const int32_t *codes, *places; /* which rise */
    int32_t room;                  /* the longest sequence's length */
    const int32_t *numbers;        /* of their choices, case by case */
} blsm_training_cases;

/* `recent` gets a row for each case, and `repeats` one for each choice, if the design has them. */
int blsm_describe(const blsm_design *design, const blsm_symbol_tree *tree,
                  blsm_training_cases cases, const blsm_nested_kernels *kernels, int8_t *recent,
                  int8_t *repeats, blsm_monitor *monitor);

/* A row for each case: the keys of its position, and then its response. */
void blsm_list_positions(const int32_t *codes, const int32_t *places, size_t n, int32_t longest,
                         int32_t *rows);

#endif
