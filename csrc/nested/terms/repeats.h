/* The repeats' columns, which compare a fork's two sides by this sequence's own past. With faded
 * counts m1 and m0 on the right and the left, whose shares of the training cases are p1 and p0,
 *
 *     column = log(1 + gain m1 / p1) - log(1 + gain m0 / p0).
 *
 * The 16 counts are of: all the past, with three half-lives; the symbols had so far, each by its
 * share, which count against their side; the last four symbols; and what followed each of eight
 * lengths of context. The one setting is whether the symbols had so far count. */
#include <math.h>

#include "recall.h"
#include "simd/elementary.h"

#define N_REPEATS 16
#define N_LAGS 4

static const float repeat_gains[N_REPEATS] = {1, 0.1f, 0.01f, -1 / 1.02f, 1, 1, 1, 1,
                                              1, 1,    1,     1,          1, 1, 1, 1};
static const float count_half_lives[] = {3, 30, 300};

/* A fork's first four counts, on the left and the right, as they were at `time`. */
typedef struct {
    blsm_quad side[2];
    int32_t time;
} tally;

typedef struct {
    tally tallies[BLSM_MAX_PATH];
    recall_change recalls[N_RECALLS];
    int32_t first_had;
} repeats_change;

typedef struct {
    bool counts_had;
    int32_t opened; /* the time of the first symbol. Older tallies are stale, so none is cleared */
    tally *tallies;
    blsm_quad fading[256 + 64]; /* by steps, and then by 256 steps */
    int32_t *first_had;         /* by symbol: a time */
    contexts contexts;
    int32_t lag_ranks[N_LAGS]; /* of the last symbols, or -1 */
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
    start_contexts(&self->contexts, past, arena);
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
    if (self->opened > 1 << 30) { /* before the times overflow */
        self->opened = 1;
        for (int32_t i = 0; i < past->tree->n_symbols; i++)
            self->tallies[i].time = self->first_had[i] = 0;
    }
    open_contexts(&self->contexts, self->opened);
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

TARGET static void repeats_expect(const void *memory, const int32_t *newest)
{
    expect_contexts(&((const repeats_memory *)memory)->contexts, newest);
}

TARGET static void repeats_read(void *memory, const blsm_past *past, int32_t code, int32_t slot)
{
    repeats_memory *self = memory;
    const blsm_symbol_tree *tree = past->tree;
    int32_t symbol = code - BLSM_FIRST_CODE;
    if (symbol < 0) {
        self->contexts.n_present = -1;
        return;
    }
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

    add_follower(&self->contexts, past, rank, change ? change->recalls : NULL);
    self->contexts.n_present = -1;
}

TARGET static void repeats_undo(void *memory, const blsm_past *past, int32_t code, int32_t slot)
{
    repeats_memory *self = memory;
    const blsm_symbol_tree *tree = past->tree;
    int32_t symbol = code - BLSM_FIRST_CODE;
    self->contexts.n_present = -1;
    if (symbol < 0)
        return;
    const repeats_change *change = self->changes + slot;
    const tally *old = change->tallies;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);
         at = blsm_towards(tree->middle, at, tree->rank_of[symbol]))
        self->tallies[at.fork] = *old++;
    self->first_had[symbol] = change->first_had;
    take_follower_back(&self->contexts, change->recalls);
}

TARGET static void repeats_recall(const blsm_input *input, void *memory, const blsm_past *past,
                                  void *row)
{
    (void)input, (void)row;
    repeats_memory *self = memory;
    find_contexts(&self->contexts, past);
    for (int lag = 0; lag < N_LAGS; lag++) {
        int32_t symbol = past->codes[past->length > lag ? past->length - lag : 0] - BLSM_FIRST_CODE;
        self->lag_ranks[lag] = symbol < 0 ? -1 : past->tree->rank_of[symbol];
    }
}

/* At once, since a load that spans two recent stores must wait for both to reach the cache. */
INLINE void store_two_quads(float *values, blsm_quad first, blsm_quad second)
{
#if LANES == 8
    *(vector *)values = (vector)_mm256_set_m128((__m128)second, (__m128)first);
#else
    ((vector *)values)[0] = (vector)first;
    ((vector *)values)[1] = (vector)second;
#endif
}

TARGET static void repeats_columns(const void *memory, const blsm_past *past, blsm_branch branch,
                                   int8_t *row)
{
    const repeats_memory *self = memory;
    if (self->tallies[branch.fork].time < self->opened) { /* the sequence has not been here */
        memset(row, 0, N_REPEATS);
        return;
    }
    int32_t middle = past->tree->middle[branch.fork];
    float left[N_REPEATS], right[N_REPEATS];
    tally counts = tally_now(self, past, branch.fork);
    typedef int32_t quad_of_ranks __attribute__((vector_size(16), aligned(4), may_alias));
    quad_of_ranks ranks = *(const quad_of_ranks *)self->lag_ranks;
    quad_of_ranks is_left = (ranks >= branch.low) & (ranks < middle);
    quad_of_ranks is_right = (ranks >= middle) & (ranks < branch.high);
    store_two_quads(left, counts.side[0], __builtin_convertvector(-is_left, blsm_quad));
    store_two_quads(right, counts.side[1], __builtin_convertvector(-is_right, blsm_quad));
    weigh_followers(&self->contexts, branch, middle, left + 8, right + 8);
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
    .expect = repeats_expect,
    .read = repeats_read,
    .undo = repeats_undo,
    .at_case = repeats_recall,
    .at_fork = repeats_columns,
};
