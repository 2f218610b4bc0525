/* A tree term's logits for the keys that it has met lately. Simulated futures meet the same few
 * again and again. Each hash of the keys has one slot, which the newest takes. */
#ifndef BLSM_NESTED_MEMO_H
#define BLSM_NESTED_MEMO_H

#include <string.h>

#include "lookup.h"

#define BLSM_MEMO_SLOTS 1024

typedef struct {
    size_t n_keys, n_forks;
    int32_t *keys;     /* slots x keys */
    blsm_pair *logits; /* slots x forks: the mean, and the variance plus 1, or else 0 */
} blsm_memo;

static inline blsm_memo blsm_new_memo(blsm_arena *arena, size_t n_keys, size_t n_forks)
{
    return (blsm_memo){n_keys, n_forks, BLSM_NEW(arena, int32_t, BLSM_MEMO_SLOTS * n_keys),
                       BLSM_NEW(arena, blsm_pair, BLSM_MEMO_SLOTS * n_forks)};
}

/* By fork. */
static inline blsm_pair *blsm_recall_logits(blsm_memo *memo, const int32_t *keys)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < memo->n_keys; i++)
        hash = (hash + (uint32_t)keys[i]) * 0x9e3779b97f4a7c15u;
    size_t slot = (hash >> 40) % BLSM_MEMO_SLOTS, n_bytes = memo->n_keys * sizeof *keys;
    blsm_pair *logits = memo->logits + slot * memo->n_forks;
    if (memcmp(memo->keys + slot * memo->n_keys, keys, n_bytes)) {
        memcpy(memo->keys + slot * memo->n_keys, keys, n_bytes);
        memset(logits, 0, memo->n_forks * sizeof *logits);
    }
    return logits;
}

#endif
