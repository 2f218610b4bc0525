/* A fitted nested model, and a reader that stands before one case and answers for any fork. */
#ifndef BLSM_NESTED_READER_H
#define BLSM_NESTED_READER_H

#include "describe.h"
#include "integral.h"
#include "lookup.h"

/* A linear term's coefficients. Each one's variance counts as if they were independent. */
typedef struct {
    size_t width;           /* 0 if there is no such term */
    const int32_t *group;   /* by fork, or -1 */
    const float *means;     /* groups x width */
    const float *variances; /* or NULL */
} blsm_coefficients;

typedef struct {
    blsm_symbol_tree tree;
    const blsm_quad *table; /* of the integral */
    const blsm_nested_kernels *kernels;
    blsm_design design;
    blsm_tree_term history, position;
    blsm_coefficients repeats, recent, covariates;
} blsm_nested_model;

typedef struct {
    size_t n;
    const int32_t *codes, *places;
    /* By case, and optional: symbols that are supposed to come between its place and itself; a step
     * that stands for its own; and the covariates' columns. */
    size_t n_supposed;
    const int32_t *supposed, *steps;
    const int8_t *covariates;
} blsm_new_cases;

typedef struct {
    double of_side[2]; /* never 0 */
} blsm_choice;

typedef struct {
    const blsm_nested_model *model;
    blsm_bookmark bookmark;
    blsm_placed history, position;
    int8_t *recent, *covariates; /* their features */
    /* The choices that are worked out for the present case. Equal cases share them. */
    blsm_choice *choices;
    uint32_t *stamps, stamp;
} blsm_reader;

typedef enum {
    BLSM_REPEATS,
    BLSM_RECENT,
    BLSM_POSITION,
    BLSM_COVARIATES,
    BLSM_N_EFFECTS
} blsm_effect;

/* Whether the model looks further back than its order. */
static inline bool blsm_remembers(const blsm_design *design)
{
    return design->repeats || design->n_sums || design->longest;
}

/* For one array of codes, whose longest sequence has `longest` symbols. */
void blsm_reader_init(blsm_reader *reader, blsm_arena *arena, const blsm_nested_model *model,
                      int32_t longest, int32_t most_supposed);
void blsm_stand_before(blsm_reader *reader, const blsm_new_cases *cases, size_t number);
blsm_logit blsm_read_effect(const blsm_reader *reader, blsm_branch branch, blsm_effect effect);
blsm_logit blsm_read_logit(const blsm_reader *reader, blsm_branch branch);
blsm_choice blsm_read_choice(blsm_reader *reader, blsm_branch branch);

#endif
