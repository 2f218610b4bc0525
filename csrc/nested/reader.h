/* A fitted nested model, and a reader that stands before one case and answers for any fork. */
#ifndef BLSM_NESTED_READER_H
#define BLSM_NESTED_READER_H

#include "integral.h"
#include "lookup.h"

typedef struct {
    blsm_symbol_tree tree;
    const blsm_quad *table; /* of the integral */
    blsm_tree_term history;
} blsm_nested_model;

typedef struct {
    size_t n;
    const int32_t *codes, *places;
} blsm_new_cases;

typedef struct {
    double of_side[2]; /* never 0 */
} blsm_choice;

typedef struct {
    const blsm_nested_model *model;
    blsm_placed history;
    /* The choices that are worked out for the present case. Equal cases share them. */
    blsm_choice *choices;
    uint32_t *stamps, stamp;
} blsm_reader;

blsm_reader blsm_reader_in(blsm_arena *arena, const blsm_nested_model *model);
void blsm_stand_before(blsm_reader *reader, const blsm_new_cases *cases, size_t number);
blsm_logit blsm_read_logit(const blsm_reader *reader, blsm_branch branch);
blsm_choice blsm_read_choice(blsm_reader *reader, blsm_branch branch);

#endif
