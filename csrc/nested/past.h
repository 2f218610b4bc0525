/* What the effects remember of a sequence, as it is read a symbol at a time. Reading one symbol
 * takes the same time however long the past is, and the latest ones can be taken back. */
#ifndef BLSM_NESTED_PAST_H
#define BLSM_NESTED_PAST_H

#include "keys.h"
#include "patterns.h"
#include "symbol_tree.h"

#define BLSM_UNIT 16      /* a feature is a byte, of which this is 1 */
#define BLSM_N_REPEATS 16 /* features: 3 of faded counts, 1 of unused symbols, lags and recalls */
#define BLSM_N_RECALLS 8  /* lengths of context whose earlier followers are recalled */
#define BLSM_N_LAGS 4
#define BLSM_MOST_FOLLOWERS 40
#define BLSM_N_HALF_LIVES 3 /* of the recent symbols' vectors */
#define BLSM_POSITION_KEYS 4
#define BLSM_LAST_SINGLE_STEP 200 /* later steps are only known roughly */

typedef struct {
    bool repeats, counts_unused;
    const blsm_pair *shares; /* by fork: each side's share of the training cases */
    /* Recent: a vector for each symbol, and what standardises the sums, which fill whole blocks. */
    int32_t n_dimensions, n_sums;
    const float *vectors, *centre, *scale;
    int32_t longest; /* training sequence, or 0 without the position */
} blsm_design;

typedef struct {
    /* On the left and the right: three faded counts, and the share of the symbols had so far. */
    blsm_quad side[2];
    int32_t time;
} blsm_tally;

/* What followed one context, latest first, as ranks. Those beyond `n` in its block are -1. */
typedef struct {
    int32_t n, ranks[BLSM_MOST_FOLLOWERS];
    float weights[BLSM_MOST_FOLLOWERS];
} blsm_followers;

typedef struct blsm_undo blsm_undo;

typedef struct {
    const blsm_design *design;
    const blsm_symbol_tree *tree;
    int32_t *codes; /* the opening, and then the `length` symbols */
    int32_t length, room;
    int32_t opened; /* the time of the first symbol. Older entries are stale, so none is cleared */
    float *sums;
    blsm_tally *tallies;
    blsm_quad fading[256 + 64]; /* by steps, and then by 256 steps */
    int32_t *first_had;         /* by symbol: a time */
    /* By recall: a hash table of each context's latest time, and each step's time before that. */
    uint64_t *latest[BLSM_N_RECALLS];
    uint32_t mask[BLSM_N_RECALLS];
    int32_t *earlier;
    blsm_followers followers[BLSM_N_RECALLS];
    blsm_undo *undo;
    float *old_sums;
    int32_t n_undoable;
} blsm_past;

/* With room for a sequence of `room` symbols, of which `n_undoable` can be taken back. */
void blsm_past_init(blsm_past *past, blsm_arena *arena, const blsm_design *design,
                    const blsm_symbol_tree *tree, int32_t room, int32_t n_undoable);
void blsm_past_open(blsm_past *past, int32_t opening);
void blsm_past_read(blsm_past *past, int32_t code, bool undoably);
void blsm_past_undo(blsm_past *past);

/* Fills `followers`, for the present contexts. */
void blsm_past_recall(blsm_past *past);

/* A fork's tally, faded to the present. */
static inline blsm_tally blsm_tally_now(const blsm_past *past, int32_t fork)
{
    blsm_tally tally = past->tallies[fork];
    int32_t now = past->opened + past->length, gap = now - tally.time;
    blsm_quad kept = past->fading[gap & 255] * past->fading[256 + (gap < 64 * 256 ? gap >> 8 : 63)];
    kept *= (float)(tally.time >= past->opened);
    return (blsm_tally){{tally.side[0] * kept, tally.side[1] * kept}, now};
}

/* The position tree's history, oldest first, for a case at `step` from 1, or 0 if that is unknown.
 */
void blsm_position_keys(int32_t last_code, int32_t step, int32_t longest, int32_t *keys);

#endif
