/* What followed a context the last few times that this sequence had it.
 *
 * Each length of context has a hash table. An entry has a tag above a time. While the context has
 * come only once, that is the time of its visit. After that it is the number of a *list* of the
 * followers, plus the time at which the sequence opened. So an entry from an earlier sequence is
 * known by its age, and none need be cleared. */
#include <math.h>

#include "nested/bytes.h"

#define N_RECALLS 8
#define MOST_FOLLOWERS 40
#define LONGEST_CONTEXT 32
#define HAS_LIST (UINT32_C(1) << 31)

/* A follower's weight halves with so many visits to its context. The faintest are left out. */
static const struct {
    int32_t length, most_followers;
    float half_life;
} recalls[N_RECALLS] = {{1, 40, 8}, {2, 24, 4}, {3, 16, 3}, {4, 8, 2},
                        {6, 8, 2},  {10, 8, 2}, {16, 8, 2}, {32, 8, 2}};

typedef struct {
    uint64_t *table;
    uint32_t mask;
    int32_t *lists, n_lists; /* each has ranks, latest first, and then -1s */
    float weights[MOST_FOLLOWERS];
    /* Of the present context: */
    uint64_t *entry, tag;
    int32_t *followers, single[MOST_FOLLOWERS]; /* a list, or `single`, or NULL if it is new */
} recall;

typedef struct {
    recall of_length[N_RECALLS];
    uint64_t powers[LONGEST_CONTEXT];
    int32_t opened; /* the time of the first symbol */
    int n_present;  /* the contexts that lie within the sequence, or -1 until they are found */
} contexts;

typedef struct {
    uint64_t *entry, old_entry;
    int32_t dropped; /* from the end of its list */
} recall_change;

static void start_contexts(contexts *self, const blsm_past *past, blsm_arena *arena)
{
    for (int lag = 0; lag < LONGEST_CONTEXT; lag++)
        self->powers[lag] = (lag ? self->powers[lag - 1] : 1) * 0x9e3779b97f4a7c15u;
    for (int r = 0; r < N_RECALLS; r++) {
        recall *own = self->of_length + r;
        double n_contexts = blsm_min(past->room, pow(past->tree->n_symbols + 4, recalls[r].length));
        size_t size = 16, n_lists = (size_t)blsm_min(n_contexts, past->room / 2);
        while (size < 1.5 * n_contexts)
            size *= 2;
        own->mask = (uint32_t)(size - 1);
        own->table = BLSM_NEW(arena, uint64_t, size);
        own->lists = BLSM_NEW(arena, int32_t, n_lists * (size_t)recalls[r].most_followers);
        for (int i = 0; i < recalls[r].most_followers; i++) {
            own->weights[i] = exp2f((float)-(i + 1) / recalls[r].half_life);
            own->single[i] = -1;
        }
    }
}

/* The times rise from sequence to sequence, or else start again from 1. */
static void open_contexts(contexts *self, int32_t opened)
{
    for (recall *own = self->of_length; own < self->of_length + N_RECALLS; own++) {
        own->n_lists = 0;
        if (opened < self->opened)
            memset(own->table, 0, ((size_t)own->mask + 1) * sizeof(uint64_t));
    }
    self->opened = opened;
    self->n_present = -1;
}

/* Its step or its list's number, from 0. That is negative if the entry is free. */
INLINE int32_t number_in(const contexts *self, uint64_t entry)
{
    return (int32_t)((uint32_t)entry & ~HAS_LIST) - self->opened;
}

INLINE int32_t *list_at(const contexts *self, int r, int32_t number)
{
    return self->of_length[r].lists + (size_t)number * (size_t)recalls[r].most_followers;
}

/* Of the first `n` contexts that end at `newest`. They are polynomials, mixed. */
INLINE void hash_contexts(const contexts *self, const int32_t *newest, int n, uint64_t *hashes)
{
    uint64_t sum = 0;
#pragma GCC unroll 8
    for (int r = 0; r < N_RECALLS; r++) {
        for (int lag = r ? recalls[r - 1].length : 0; r < n && lag < recalls[r].length; lag++)
            sum += (uint32_t)(newest[-lag] + 3) * self->powers[lag];
        hashes[r] = (sum ^ sum >> 31) * 0xd6e8feb86659fd93u;
        hashes[r] ^= hashes[r] >> 32;
    }
}

INLINE void expect_contexts(const contexts *self, const int32_t *newest)
{
    uint64_t hashes[N_RECALLS];
    hash_contexts(self, newest, N_RECALLS, hashes);
    for (int r = 0; r < N_RECALLS; r++)
        __builtin_prefetch(self->of_length[r].table + (hashes[r] & self->of_length[r].mask));
}

TARGET static void find_contexts(contexts *self, const blsm_past *past)
{
    if (self->n_present >= 0)
        return;
    int n = 0;
    while (n < N_RECALLS && recalls[n].length <= past->length)
        n++;
    uint64_t hashes[N_RECALLS];
    hash_contexts(self, past->codes + past->length, n, hashes);
    for (int r = 0; r < n; r++) {
        recall *own = self->of_length + r;
        uint64_t at = hashes[r], entry;
        own->tag = at >> 32;
        do
            entry = *(own->entry = own->table + (at++ & own->mask));
        while ((number_in(self, entry) >= 0) & (entry >> 32 != own->tag));
        int32_t number = number_in(self, entry);
        own->followers = number < 0         ? NULL
                         : entry & HAS_LIST ? list_at(self, r, number)
                                            : own->single;
        __builtin_prefetch(own->followers == own->single ? past->codes + number + 1
                                                         : own->followers);
    }
    for (recall *own = self->of_length; own < self->of_length + n; own++)
        if (own->followers == own->single) {
            int32_t code = past->codes[number_in(self, *own->entry) + 1];
            own->single[0] = past->tree->rank_of[code - BLSM_FIRST_CODE];
        }
    self->n_present = n;
}

/* `changes` is by length, or NULL. */
INLINE void add_follower(contexts *self, const blsm_past *past, int32_t rank,
                         recall_change *changes)
{
    find_contexts(self, past);
#pragma GCC unroll 8
    for (int r = 0; r < N_RECALLS; r++) {
        recall *own = self->of_length + r;
        int32_t *list = own->followers, last = recalls[r].most_followers - 1;
        if (changes)
            changes[r].entry = NULL;
        if (r >= self->n_present)
            continue;
        if (changes)
            changes[r] = (recall_change){own->entry, *own->entry, list ? list[last] : -1};
        if (!list) {
            *own->entry = own->tag << 32 | (uint32_t)(self->opened + past->length);
            continue;
        }
        if (list == own->single) {
            *own->entry = own->tag << 32 | HAS_LIST | (uint32_t)(self->opened + own->n_lists);
            list = list_at(self, r, own->n_lists++);
        }
        int32_t kept[MOST_FOLLOWERS];
        memcpy(kept, own->followers, (size_t)last * sizeof *kept);
        memcpy(list + 1, kept, (size_t)last * sizeof *kept);
        list[0] = rank;
    }
}

INLINE void take_follower_back(contexts *self, const recall_change *changes)
{
    for (int r = 0; r < N_RECALLS && changes[r].entry; r++) {
        uint64_t old = changes[r].old_entry;
        if (number_in(self, old) >= 0 && old & HAS_LIST) {
            int32_t *list = list_at(self, r, number_in(self, old));
            memmove(list, list + 1, (size_t)(recalls[r].most_followers - 1) * sizeof *list);
            list[recalls[r].most_followers - 1] = changes[r].dropped;
        } else if (number_in(self, old) >= 0) {
            self->of_length[r].n_lists--;
        }
        *changes[r].entry = old;
    }
}

/* By length: the weights of the present context's followers on each side of a fork. */
INLINE void weigh_followers(const contexts *self, blsm_branch branch, int32_t middle, float *left,
                            float *right)
{
    vector lefts[N_RECALLS], rights[N_RECALLS];
#pragma GCC unroll 8
    for (int r = 0; r < N_RECALLS; r++) {
        const recall *own = self->of_length + r;
        lefts[r] = rights[r] = splat(0);
        if (r >= self->n_present || !own->followers)
            continue;
        for (int32_t i = 0; i < recalls[r].most_followers; i += LANES) {
            integers ranks = *(const integers *)(own->followers + i);
            bits within = (bits)((ranks >= branch.low) & (ranks < branch.high));
            vector weights = only(within, LOAD(own->weights + i));
            lefts[r] += only((bits)(ranks < middle), weights);
            rights[r] += only((bits)(ranks >= middle), weights);
        }
    }
    for (int r = 0; r < N_RECALLS; r += LANES) {
        *(vector *)(left + r) = totals_of(lefts + r);
        *(vector *)(right + r) = totals_of(rights + r);
    }
}
