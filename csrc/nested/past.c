#include "past.h"

#include <math.h>
#include <string.h>

/* A follower's weight halves with so many visits to its context. The faintest are left out. */
static const struct {
    int32_t length, most_followers;
    float half_life;
} recalls[BLSM_N_RECALLS] = {{1, 40, 8}, {2, 24, 4}, {3, 16, 3}, {4, 8, 2},
                             {6, 8, 2},  {10, 8, 2}, {16, 8, 2}, {32, 8, 2}};

static const float count_half_lives[] = {3, 30, 300};
static const float vector_decays[BLSM_N_HALF_LIVES] = {0.25f, 0.8408964f,
                                                       0.9785721f}; /* 1/2, 4, 32 */

struct blsm_undo {
    blsm_tally tallies[BLSM_MAX_PATH];
    uint64_t *entry[BLSM_N_RECALLS], old_entry[BLSM_N_RECALLS];
    int32_t first_had;
};

static void prepare_repeats(blsm_past *past, blsm_arena *arena)
{
    past->tallies = BLSM_NEW(arena, blsm_tally, past->tree->n_symbols);
    past->first_had = BLSM_NEW(arena, int32_t, past->tree->n_symbols);
    past->earlier = BLSM_NEW(arena, int32_t, (size_t)past->room * BLSM_N_RECALLS);
    for (int r = 0; r < BLSM_N_RECALLS; r++) {
        double n_contexts = blsm_min(past->room, pow(past->tree->n_symbols + 4, recalls[r].length));
        size_t size = 16;
        while (size < 1.5 * n_contexts)
            size *= 2;
        past->mask[r] = (uint32_t)(size - 1);
        past->latest[r] = BLSM_NEW(arena, uint64_t, size);
        for (int i = 0; i < recalls[r].most_followers; i++)
            past->followers[r].weights[i] = exp2f((float)-(i + 1) / recalls[r].half_life);
    }
    for (int i = 0; i < 256 + 64; i++) {
        past->fading[i][3] = 1;
        for (int j = 0; j < 3; j++) {
            float halvings = (float)(i < 256 ? i : 256 * (i - 256)) / count_half_lives[j];
            past->fading[i][j] = halvings < 40 ? exp2f(-halvings) : 0;
        }
    }
}

void blsm_past_init(blsm_past *past, blsm_arena *arena, const blsm_design *design,
                    const blsm_symbol_tree *tree, int32_t room, int32_t n_undoable)
{
    *past = (blsm_past){.design = design, .tree = tree, .room = room, .opened = 1};
    past->codes = BLSM_NEW(arena, int32_t, (size_t)room + 2);
    past->sums = BLSM_NEW(arena, float, design->n_sums);
    past->old_sums = BLSM_NEW(arena, float, (size_t)n_undoable *(size_t)design->n_sums);
    if (design->repeats) {
        past->undo = BLSM_NEW(arena, blsm_undo, n_undoable);
        prepare_repeats(past, arena);
    }
}

void blsm_past_open(blsm_past *past, int32_t opening)
{
    past->opened += past->length + 1;
    if (past->opened > 1 << 30) { /* before the times overflow */
        past->opened = 1;
        for (int32_t i = 0; past->tallies && i < past->tree->n_symbols; i++)
            past->tallies[i].time = past->first_had[i] = 0;
        for (int r = 0; past->tallies && r < BLSM_N_RECALLS; r++)
            memset(past->latest[r], 0, ((size_t)past->mask[r] + 1) * sizeof(uint64_t));
    }
    past->length = past->n_undoable = 0;
    past->codes[0] = opening;
    memset(past->sums, 0, (size_t)past->design->n_sums * sizeof(float));
}

/* Finds the entries of the present contexts, and returns how many there are: those that lie within
 * the sequence. An entry has a tag above a time, and a stale one is free. */
static int find_contexts(blsm_past *past, uint64_t **entries, uint64_t *tags)
{
    uint64_t hash = 0, hashes[BLSM_N_RECALLS];
    int n = 0;
    for (int32_t lag = 0; n < BLSM_N_RECALLS && recalls[n].length <= past->length; n++) {
        for (; lag < recalls[n].length; lag++)
            hash = (hash + (uint32_t)past->codes[past->length - lag] + 3) * 0x9e3779b97f4a7c15u;
        hashes[n] = (hash ^ hash >> 31) * 0xd6e8feb86659fd93u;
        hashes[n] ^= hashes[n] >> 32;
        __builtin_prefetch(past->latest[n] + (hashes[n] & past->mask[n]));
    }
    for (int r = 0; r < n; r++) {
        uint64_t at = hashes[r], *table = past->latest[r];
        tags[r] = hashes[r] >> 32;
        while ((int32_t)(uint32_t)table[at & past->mask[r]] >= past->opened &&
               table[at & past->mask[r]] >> 32 != tags[r])
            at++;
        entries[r] = table + (at & past->mask[r]);
    }
    return n;
}

/* The step, from 0, at which an entry's context last came. It is negative if there is none. */
static int32_t step_of(const blsm_past *past, uint64_t entry)
{
    return (int32_t)(uint32_t)entry - past->opened;
}

static void count_repeat(blsm_past *past, int32_t symbol, blsm_undo *undo)
{
    const blsm_symbol_tree *tree = past->tree;
    int32_t now = past->opened + past->length, rank = tree->rank_of[symbol], depth = 0;
    blsm_quad *sides[BLSM_MAX_PATH];
    float share = 0;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at); depth++) {
        bool right = rank >= tree->middle[at.fork];
        if (undo)
            undo->tallies[depth] = past->tallies[at.fork];
        past->tallies[at.fork] = blsm_tally_now(past, at.fork);
        sides[depth] = past->tallies[at.fork].side + right;
        share = past->design->shares[at.fork][right];
        at = blsm_side_of(tree->middle, at, right);
    }
    bool is_new = past->first_had[symbol] < past->opened;
    while (depth--)
        *sides[depth] += (blsm_quad){1, 1, 1, is_new && past->design->counts_unused ? share : 0};
    if (undo)
        undo->first_had = past->first_had[symbol];
    past->first_had[symbol] = is_new ? now : past->first_had[symbol];

    uint64_t *entries[BLSM_N_RECALLS], tags[BLSM_N_RECALLS];
    int n = find_contexts(past, entries, tags);
    for (int r = 0; undo && r < BLSM_N_RECALLS; r++) {
        undo->entry[r] = r < n ? entries[r] : NULL;
        undo->old_entry[r] = r < n ? *entries[r] : 0;
    }
    for (int r = 0; r < n; r++) {
        past->earlier[(size_t)r * (size_t)past->room + (size_t)past->length] =
            step_of(past, *entries[r]);
        *entries[r] = tags[r] << 32 | (uint32_t)now;
    }
}

void blsm_past_read(blsm_past *past, int32_t code, bool undoably)
{
    const blsm_design *design = past->design;
    size_t d = (size_t)design->n_dimensions, n_sums = (size_t)design->n_sums;
    int32_t symbol = code - BLSM_FIRST_CODE;
    if (undoably)
        memcpy(past->old_sums + (size_t)past->n_undoable * n_sums, past->sums,
               n_sums * sizeof(float));
    if (design->repeats && symbol >= 0)
        count_repeat(past, symbol, undoably ? past->undo + past->n_undoable : NULL);
    const float *vector = design->vectors + (size_t)(symbol < 0 ? 0 : symbol) * d;
    float is_known = symbol >= 0;
    for (size_t half_life = 0; half_life < BLSM_N_HALF_LIVES; half_life++) {
        float *restrict sums = past->sums + half_life * d;
        for (size_t i = 0; i < d; i++) /* the tiny number keeps them from becoming subnormal */
            sums[i] = vector_decays[half_life] * sums[i] + (is_known * vector[i] + 1e-20f);
    }
    past->n_undoable += undoably;
    past->codes[++past->length] = code;
}

void blsm_past_undo(blsm_past *past)
{
    const blsm_symbol_tree *tree = past->tree;
    size_t n_sums = (size_t)past->design->n_sums, number = (size_t)--past->n_undoable;
    int32_t symbol = past->codes[past->length--] - BLSM_FIRST_CODE;
    memcpy(past->sums, past->old_sums + number * n_sums, n_sums * sizeof(float));
    if (!past->design->repeats || symbol < 0)
        return;
    const blsm_undo *undo = past->undo + number;
    const blsm_tally *old = undo->tallies;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);
         at = blsm_towards(tree->middle, at, tree->rank_of[symbol]))
        past->tallies[at.fork] = *old++;
    past->first_had[symbol] = undo->first_had;
    for (int r = 0; r < BLSM_N_RECALLS && undo->entry[r]; r++)
        *undo->entry[r] = undo->old_entry[r];
}

void blsm_past_recall(blsm_past *past)
{
    uint64_t *entries[BLSM_N_RECALLS], tags[BLSM_N_RECALLS];
    int32_t steps[BLSM_N_RECALLS];
    int n = find_contexts(past, entries, tags);
    for (int r = 0; r < BLSM_N_RECALLS; r++) {
        steps[r] = r < n ? step_of(past, *entries[r]) : -1;
        past->followers[r].n = 0;
        memset(past->followers[r].ranks, -1, (size_t)recalls[r].most_followers * sizeof(int32_t));
    }
    /* The chains are followed side by side, so that their waits for memory overlap. A context that
     * has no more visits is within the longer ones, so those have none either. */
    for (int32_t i = 0; n; i++)
        for (int r = 0; r < n; r++) {
            if (steps[r] < 0 || i == recalls[r].most_followers) {
                n = r;
                break;
            }
            int32_t symbol = past->codes[steps[r] + 1] - BLSM_FIRST_CODE;
            past->followers[r].ranks[past->followers[r].n++] = past->tree->rank_of[symbol];
            steps[r] = past->earlier[(size_t)r * (size_t)past->room + (size_t)steps[r]];
        }
}

void blsm_position_keys(int32_t last_code, int32_t step, int32_t longest, int32_t *keys)
{
    step = step < longest ? step : longest;
    int32_t thirds = step ? (int32_t)(3 * log2(step) + 1e-9) : 0;
    int32_t single = step < BLSM_LAST_SINGLE_STEP ? step : BLSM_LAST_SINGLE_STEP;
    int32_t fine_to_coarse[] = {single, thirds, thirds / 3};
    for (int i = 0; i < BLSM_POSITION_KEYS - 1; i++)
        keys[i] = step ? BLSM_FIRST_CODE + fine_to_coarse[i] : BLSM_UNSEEN;
    keys[BLSM_POSITION_KEYS - 1] = last_code;
}
