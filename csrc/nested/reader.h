/* A fitted nested model, and a reader that stands before one case and answers for any fork. */
#ifndef BLSM_NESTED_READER_H
#define BLSM_NESTED_READER_H

#include "integral.h"
#include "kernels.h"
#include "learnt.h"
#include "memo.h"

/* A regression's. Each one's variance counts as if they were independent. */
typedef struct {
    const int32_t *set;     /* by fork: its row of the next two, or -1 for none */
    const float *means;     /* sets x width */
    const float *variances; /* or NULL */
} blsm_coefficients;

/* A tree or, if that is NULL, a regression. */
typedef struct {
    const blsm_frozen_tree *tree;
    blsm_coefficients coefficients;
} blsm_term;

/* A fork's logit is the sum of the terms. The first is the history. */
typedef struct {
    blsm_symbol_tree tree;
    const blsm_quad *table; /* of the integral */
    const blsm_nested_kernels *kernels;
    size_t n_terms;
    const blsm_input *inputs;
    const blsm_term *terms;
    blsm_logit of_new; /* at the fork of the new symbols, if there is one, before the repeats */
    const blsm_frozen_tree *counts; /* see unknown.h. It may be NULL if no past is unknown */
    blsm_learnt learnt;
} blsm_nested_model;

typedef struct {
    size_t n;
    const int32_t *codes, *offsets;
    /* By case, and optional: symbols that are supposed to come between its offset and itself, and a
     * step that stands for its own. */
    size_t n_supposed;
    const int32_t *supposed, *steps;
    const char *const *rows;    /* by term: each case's, if the term has no source */
    const blsm_moment *moments; /* by case, or NULL */
} blsm_new_cases;

typedef struct {
    double of_side[2]; /* never 0 */
} blsm_choice;

/* What one term makes of the present case. */
typedef struct {
    size_t n_bytes;
    char *row, *next_row;
    blsm_path path; /* of a tree. With a memo, it is found only when it is needed */
    bool has_path;
    blsm_memo memo;
    blsm_pair *known; /* the memo's logits for this row, or NULL if there is none */
} blsm_term_state;

typedef struct blsm_unknown blsm_unknown;

typedef struct {
    const blsm_nested_model *model;
    blsm_past past;
    blsm_term_state *states;
    blsm_trail trail; /* of the history, if the model has learnt on */
    blsm_logit
        *others;     /* then by fork: the other terms' sum, for the choices that are worked out */
    bool has_learnt; /* since it took its rows */
    blsm_unknown *unknown;
    bool ignores_repeats; /* and any other term with a row for each fork */
    /* The choices that are worked out for the present case. Equal cases share them. */
    blsm_choice *choices;
    uint32_t *stamps, stamp;
} blsm_reader;

/* For one array of codes, whose longest sequence has `longest` symbols. */
void blsm_reader_init(blsm_reader *reader, blsm_arena *arena, const blsm_nested_model *model,
                      int32_t longest, int32_t most_supposed);

/* From now on, the trees' logits are kept, in single precision, unless they would be too many. */
void blsm_keep_logits(blsm_reader *reader, blsm_arena *arena);

/* Returns false if the monitor stopped it. */
bool blsm_stand_before(blsm_reader *reader, const blsm_new_cases *cases, size_t number,
                       blsm_monitor *monitor);
/* The second half of that, for a caller that has brought the past and its moment there itself. */
void blsm_take_rows(blsm_reader *reader, const blsm_new_cases *cases, size_t number,
                    bool has_moved);
/* Stands before the end of its past as it is, with nothing given for the terms that have no source.
 */
void blsm_know_nothing_else(blsm_reader *reader);

/* A fork's number in the frozen terms, or -1. */
static inline int32_t blsm_fitted_fork(const blsm_nested_model *model, int32_t fork)
{
    return model->learnt.recent         ? model->learnt.fitted[fork]
           : model->tree.n_new && !fork ? -1
                                        : fork;
}

blsm_logit blsm_read_term(const blsm_reader *reader, blsm_branch branch, size_t term);
blsm_logit blsm_read_logit(const blsm_reader *reader, blsm_branch branch);
double blsm_read_log_odds(const blsm_reader *reader, blsm_branch branch);
blsm_choice blsm_read_choice(blsm_reader *reader, blsm_branch branch);

/* The model takes in the present case, with this response's rank. Nothing else may be reading its
 * recent table. Returns false if memory ran out. */
bool blsm_learn(blsm_reader *reader, int32_t rank, double weight);
/* Asks memory for what that will need. */
void blsm_expect_lesson(const blsm_reader *reader, int32_t rank);

#endif
