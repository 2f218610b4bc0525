/* Histories, as a tree term reads them: backwards from a case's *offset* in an array of codes. */
#ifndef BLSM_NESTED_KEYS_H
#define BLSM_NESTED_KEYS_H

#include "runtime.h"

/* Each sequence has one START or NO_PAST before it, which stands for all the older symbols too.
 * Only new data has negative codes. They match nothing. */
enum { BLSM_NO_PAST = -2, BLSM_UNSEEN = -1, BLSM_MISSING = 0, BLSM_START = 1, BLSM_FIRST_CODE = 2 };

typedef struct {
    const int32_t *codes;
    int32_t n_codes, order;
} blsm_keys;

static inline bool blsm_opens(int32_t code) { return code == BLSM_START || code == BLSM_NO_PAST; }

/* Returns the code at `*at`, and moves on to the one before it. */
static inline int32_t blsm_step_back(const int32_t **at)
{
    int32_t code = **at;
    *at -= !blsm_opens(code);
    return code;
}

/* A shard's cases lie far apart, so a loop over them asks for each some steps ahead. */
#define BLSM_AHEAD 12

static inline void blsm_expect(const blsm_keys *keys, int32_t offset)
{
    __builtin_prefetch(keys->codes + offset);
    __builtin_prefetch(keys->codes + (offset > keys->order ? offset - keys->order : 0));
}

/* Newest first. */
static inline void blsm_read_history(const blsm_keys *keys, int32_t offset, int32_t n,
                                     int32_t *history)
{
    const int32_t *at = keys->codes + offset - 1;
    for (int32_t lag = 0; lag < n; lag++)
        history[lag] = blsm_step_back(&at);
}

/* How many of its newest symbols `history` shares with the case at `offset`. */
static inline int32_t blsm_count_shared(const blsm_keys *keys, int32_t offset,
                                        const int32_t *history)
{
    const int32_t *newest = keys->codes + offset - 1;
    for (int32_t lag = 0; lag < keys->order; lag++) {
        if (newest[-lag] != history[lag])
            return lag;
        if (blsm_opens(history[lag]))
            break;
    }
    return keys->order;
}

#endif
