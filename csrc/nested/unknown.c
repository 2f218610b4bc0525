#include "unknown.h"

#define PRIOR_CASES 15.0 /* k */

struct blsm_unknown {
    const blsm_frozen_tree *counts;
    blsm_reader bare; /* which is shown the known symbols alone */
    blsm_path path;   /* among the counts */
    int32_t *keys;
    int32_t n_known; /* or -1 if there is nothing to average over */
    bool is_missing; /* the symbol before those. Otherwise the past is unknown */
};

blsm_unknown *blsm_new_unknown(blsm_arena *arena, const blsm_nested_model *model)
{
    blsm_unknown *self = BLSM_NEW(arena, blsm_unknown, 1);
    blsm_nested_model *without = BLSM_NEW(arena, blsm_nested_model, 1);
    if (arena->failed)
        return NULL;
    int32_t depth = model->counts->scales.order;
    *without = *model;
    without->counts = NULL;
    blsm_reader_init(&self->bare, arena, without, depth, 0);
    self->path = blsm_new_path(arena, model->counts);
    self->keys = BLSM_NEW(arena, int32_t, depth);
    self->counts = model->counts;
    return self;
}

void blsm_find_unknown(blsm_unknown *self, const blsm_past *past)
{
    const blsm_frozen_tree *counts = self->counts;
    int32_t depth = counts->scales.order, n = 0;
    const int32_t *newest = past->codes + past->length;
    while (n < depth && !blsm_opens(newest[-n]) && newest[-n] != BLSM_MISSING)
        n++;
    self->n_known = -1;
    if (n == depth || newest[-n] == BLSM_START)
        return;
    for (int32_t lag = 0; lag < depth; lag++)
        self->keys[depth - 1 - lag] = lag <= n ? newest[-lag] : BLSM_NO_PAST;
    blsm_find_path(counts, self->keys, &self->path);
    if (self->path.n_shared < n)
        return;
    self->n_known = n;
    self->is_missing = newest[-n] == BLSM_MISSING;
    blsm_past_open(&self->bare.past, BLSM_NO_PAST);
    for (int32_t lag = n; lag--;)
        blsm_past_read(&self->bare.past, newest[-lag], false);
    blsm_know_nothing_else(&self->bare);
}

double blsm_unknown_shift(const blsm_unknown *self, blsm_branch branch, double log_odds)
{
    int32_t fork = branch.fork;
    if (self->bare.model->learnt.recent) /* the counts are those of the frozen tree */
        fork = self->bare.model->learnt.fitted[fork];
    if (self->n_known < 0 || fork < 0)
        return 0;
    blsm_pair sides = blsm_sum_below(self->counts, &self->path, fork, self->n_known);
    if (sides[0] + sides[1] <= 0)
        return 0;
    blsm_pair learnt = blsm_sum_below(self->counts, &self->path, fork, self->n_known + 1);
    double bare = blsm_clamp(blsm_read_log_odds(&self->bare, branch), -100, 100);
    double right = sides[1] + PRIOR_CASES / (1 + exp(-bare));
    double left = sides[0] + PRIOR_CASES / (1 + exp(bare));
    double usual = log(right / left), shift = usual - bare;
    if (self->is_missing)
        shift = blsm_clamp(shift, blsm_min(usual - log_odds, 0), blsm_max(usual - log_odds, 0));
    return shift * PRIOR_CASES / (PRIOR_CASES + learnt[0] + learnt[1]);
}
