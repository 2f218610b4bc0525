/* The repeats' columns, which compare a fork's two sides by this sequence's own past. With faded
 * counts m1 and m0 on the right and the left, whose shares of the training cases are p1 and p0,
 *
 *     column = log(1 + gain m1 / p1) - log(1 + gain m0 / p0).
 *
 * The 16 counts are of: all the past, with three half-lives; the symbols had so far, each by its
 * share, which count against their side; the last four symbols; and what followed each of eight
 * lengths of context. The one setting is whether the symbols had so far count. */
#include <math.h>

#include "nested/bytes.h"
#include "simd/elementary.h"

#define N_REPEATS 16
#define N_LAGS 4
#define N_RECALLS 8
#define MOST_FOLLOWERS 40

static const float repeat_gains[N_REPEATS] = {1, 0.1f, 0.01f, -1 / 1.02f, 1, 1, 1, 1,
                                              1, 1,    1,     1,          1, 1, 1, 1};
static const float count_half_lives[] = {3, 30, 300};

/* A follower's weight halves with so many visits to its context. The faintest are left out. */
static const struct {
    int32_t length, most_followers;
    float half_life;
} recalls[N_RECALLS] = {{1, 40, 8}, {2, 24, 4}, {3, 16, 3}, {4, 8, 2},
                        {6, 8, 2},  {10, 8, 2}, {16, 8, 2}, {32, 8, 2}};

/* A fork's first four counts, on the left and the right, as they were at `time`. */
typedef struct {
    blsm_quad side[2];
    int32_t time;
} tally;

/* What followed one context, latest first, as ranks. Those beyond `n` in its block are -1. */
typedef struct {
    int32_t n, ranks[MOST_FOLLOWERS];
    float weights[MOST_FOLLOWERS];
} followers;

typedef struct {
    tally tallies[BLSM_MAX_PATH];
    uint64_t *entry[N_RECALLS], old_entry[N_RECALLS];
    int32_t first_had;
} repeats_change;

typedef struct {
    bool counts_had;
    int32_t opened; /* the time of the first symbol. Older entries are stale, so none is cleared */
    tally *tallies;
    blsm_quad fading[256 + 64]; /* by steps, and then by 256 steps */
    int32_t *first_had;         /* by symbol: a time */
    /* By recall: a hash table of each context's latest time, and each step's time before that. */
    uint64_t *latest[N_RECALLS];
    uint32_t mask[N_RECALLS];
    int32_t *earlier[N_RECALLS];
    followers followers[N_RECALLS];
    repeats_change *changes;
} repeats_memory;

static void *repeats_start(const blsm_input *input, const blsm_past *past, blsm_arena *arena)
{
    repeats_memory *self = BLSM_NEW(arena, repeats_memory, 1);
    if (!self)
        return NULL;
    int32_t n_symbols = past->tree->n_symbols;
    self->counts_had = input->integers[0];
    self->opened = 1;
    self->tallies = BLSM_NEW(arena, tally, n_symbols);
    self->first_had = BLSM_NEW(arena, int32_t, n_symbols);
    self->changes = BLSM_NEW(arena, repeats_change, past->most_undoable);
    for (int r = 0; r < N_RECALLS; r++) {
        double n_contexts = blsm_min(past->room, pow(n_symbols + 4, recalls[r].length));
        size_t size = 16;
        while (size < 1.5 * n_contexts)
            size *= 2;
        self->mask[r] = (uint32_t)(size - 1);
        self->latest[r] = BLSM_NEW(arena, uint64_t, size);
        self->earlier[r] = BLSM_NEW(arena, int32_t, past->room);
        for (int i = 0; i < recalls[r].most_followers; i++)
            self->followers[r].weights[i] = exp2f((float)-(i + 1) / recalls[r].half_life);
    }
    for (int i = 0; i < 256 + 64; i++) {
        self->fading[i][3] = 1;
        for (int j = 0; j < 3; j++) {
            float halvings = (float)(i < 256 ? i : 256 * (i - 256)) / count_half_lives[j];
            self->fading[i][j] = halvings < 40 ? exp2f(-halvings) : 0;
        }
    }
    return self;
}

static void repeats_open(void *memory, const blsm_past *past)
{
    repeats_memory *self = memory;
    self->opened += past->length + 1;
    if (self->opened <= 1 << 30)
        return;
    self->opened = 1; /* before the times overflow */
    for (int32_t i = 0; i < past->tree->n_symbols; i++)
        self->tallies[i].time = self->first_had[i] = 0;
    for (int r = 0; r < N_RECALLS; r++)
        memset(self->latest[r], 0, ((size_t)self->mask[r] + 1) * sizeof(uint64_t));
}

/* A fork's tally, faded to the present. */
INLINE tally tally_now(const repeats_memory *self, const blsm_past *past, int32_t fork)
{
    tally old = self->tallies[fork];
    int32_t now = self->opened + past->length, gap = now - old.time;
    blsm_quad kept = self->fading[gap & 255] * self->fading[256 + (gap < 64 * 256 ? gap >> 8 : 63)];
    kept *= (float)(old.time >= self->opened);
    return (tally){{old.side[0] * kept, old.side[1] * kept}, now};
}

/* The step, from 0, at which an entry's context last came. It is negative if there is none. */
INLINE int32_t step_of(const repeats_memory *self, uint64_t entry)
{
    return (int32_t)(uint32_t)entry - self->opened;
}

/* Finds the entries of the present contexts, and returns how many there are: those that lie within
 * the sequence. An entry has a tag above a time, and a stale one is free. */
TARGET static int find_contexts(const repeats_memory *self, const blsm_past *past,
                                uint64_t **entries, uint64_t *tags)
{
    uint64_t hash = 0, hashes[N_RECALLS];
    int n = 0;
    for (int32_t lag = 0; n < N_RECALLS && recalls[n].length <= past->length; n++) {
        for (; lag < recalls[n].length; lag++)
            hash = (hash + (uint32_t)past->codes[past->length - lag] + 3) * 0x9e3779b97f4a7c15u;
        hashes[n] = (hash ^ hash >> 31) * 0xd6e8feb86659fd93u;
        hashes[n] ^= hashes[n] >> 32;
        __builtin_prefetch(self->latest[n] + (hashes[n] & self->mask[n]));
    }
    for (int r = 0; r < n; r++) {
        uint64_t at = hashes[r], *table = self->latest[r];
        tags[r] = hashes[r] >> 32;
        while (step_of(self, table[at & self->mask[r]]) >= 0 &&
               table[at & self->mask[r]] >> 32 != tags[r])
            at++;
        entries[r] = table + (at & self->mask[r]);
    }
    return n;
}

TARGET static void repeats_read(void *memory, const blsm_past *past, int32_t code, int32_t slot)
{
    repeats_memory *self = memory;
    const blsm_symbol_tree *tree = past->tree;
    int32_t symbol = code - BLSM_FIRST_CODE;
    if (symbol < 0)
        return;
    repeats_change *change = slot < 0 ? NULL : self->changes + slot;
    int32_t now = self->opened + past->length, rank = tree->rank_of[symbol], depth = 0;
    blsm_quad *sides[BLSM_MAX_PATH];
    float share = 0;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at); depth++) {
        bool right = rank >= tree->middle[at.fork];
        if (change)
            change->tallies[depth] = self->tallies[at.fork];
        self->tallies[at.fork] = tally_now(self, past, at.fork);
        sides[depth] = self->tallies[at.fork].side + right;
        share = tree->shares[2 * at.fork + right];
        at = blsm_side_of(tree->middle, at, right);
    }
    bool is_new = self->first_had[symbol] < self->opened;
    while (depth--)
        *sides[depth] += (blsm_quad){1, 1, 1, is_new && self->counts_had ? share : 0};
    if (change)
        change->first_had = self->first_had[symbol];
    self->first_had[symbol] = is_new ? now : self->first_had[symbol];

    uint64_t *entries[N_RECALLS], tags[N_RECALLS];
    int n = find_contexts(self, past, entries, tags);
    for (int r = 0; change && r < N_RECALLS; r++) {
        change->entry[r] = r < n ? entries[r] : NULL;
        change->old_entry[r] = r < n ? *entries[r] : 0;
    }
    for (int r = 0; r < n; r++) {
        self->earlier[r][past->length] = step_of(self, *entries[r]);
        *entries[r] = tags[r] << 32 | (uint32_t)now;
    }
}

static void repeats_undo(void *memory, const blsm_past *past, int32_t code, int32_t slot)
{
    repeats_memory *self = memory;
    const blsm_symbol_tree *tree = past->tree;
    int32_t symbol = code - BLSM_FIRST_CODE;
    if (symbol < 0)
        return;
    const repeats_change *change = self->changes + slot;
    const tally *old = change->tallies;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);
         at = blsm_towards(tree->middle, at, tree->rank_of[symbol]))
        self->tallies[at.fork] = *old++;
    self->first_had[symbol] = change->first_had;
    for (int r = 0; r < N_RECALLS && change->entry[r]; r++)
        *change->entry[r] = change->old_entry[r];
}

/* Lists the followers of the present contexts. */
TARGET static void repeats_recall(const blsm_input *input, void *memory, const blsm_past *past,
                                  void *row)
{
    (void)input, (void)row;
    repeats_memory *self = memory;
    uint64_t *entries[N_RECALLS], tags[N_RECALLS];
    int32_t steps[N_RECALLS];
    int n = find_contexts(self, past, entries, tags);
    for (int r = 0; r < N_RECALLS; r++) {
        steps[r] = r < n ? step_of(self, *entries[r]) : -1;
        self->followers[r].n = 0;
        memset(self->followers[r].ranks, -1, (size_t)recalls[r].most_followers * sizeof(int32_t));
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
            self->followers[r].ranks[self->followers[r].n++] = past->tree->rank_of[symbol];
            steps[r] = self->earlier[r][steps[r]];
        }
}

TARGET static void repeats_columns(const void *memory, const blsm_past *past, blsm_branch branch,
                                   int8_t *row)
{
    const repeats_memory *self = memory;
    int32_t middle = past->tree->middle[branch.fork];
    float left[N_REPEATS], right[N_REPEATS];
    tally counts = tally_now(self, past, branch.fork);
    *(blsm_quad *)left = counts.side[0];
    *(blsm_quad *)right = counts.side[1];
    for (int lag = 0; lag < N_LAGS; lag++) {
        int32_t symbol = past->codes[past->length > lag ? past->length - lag : 0] - BLSM_FIRST_CODE;
        int32_t rank = symbol < 0 ? -1 : past->tree->rank_of[symbol];
        left[4 + lag] = (rank >= branch.low) & (rank < middle);
        right[4 + lag] = (rank >= middle) & (rank < branch.high);
    }
    vector lefts[N_RECALLS] = {{0}}, rights[N_RECALLS] = {{0}};
    for (int r = 0; r < N_RECALLS && self->followers[r].n; r++) {
        const followers *own = self->followers + r;
        for (int32_t i = 0; i < own->n; i += LANES) {
            integers ranks = *(const integers *)(own->ranks + i);
            bits within = (bits)((ranks >= branch.low) & (ranks < branch.high));
            vector weights = only(within, LOAD(own->weights + i));
            lefts[r] += only((bits)(ranks < middle), weights);
            rights[r] += only((bits)(ranks >= middle), weights);
        }
    }
    for (int r = 0; r < N_RECALLS; r += LANES) {
        *(vector *)(left + 8 + r) = totals_of(lefts + r);
        *(vector *)(right + 8 + r) = totals_of(rights + r);
    }
    const float *shares = past->tree->shares + 2 * branch.fork;
    for (int i = 0; i < N_REPEATS; i += LANES) {
        vector gains = LOAD(repeat_gains + i);
        vector above = vmax(1 + LOAD(right + i) * gains * (1 / shares[1]), splat(0.01f));
        vector below = vmax(1 + LOAD(left + i) * gains * (1 / shares[0]), splat(0.01f));
        to_bytes(row + i, vlog(above / below));
    }
}

static const blsm_source repeats_source = {
    .name = "repeats",
    .looks_far = true,
    .start = repeats_start,
    .open = repeats_open,
    .read = repeats_read,
    .undo = repeats_undo,
    .at_case = repeats_recall,
    .at_fork = repeats_columns,
};
