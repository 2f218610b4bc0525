#include "vocabulary.h"

#include <stdlib.h>
#include <string.h>

#define BATCH 64 /* words whose slots are fetched from memory at the same time */

void blsm_vocabulary_free(blsm_vocabulary *self)
{
    free(self->spellings);
    free(self->starts);
    free(self->slots);
    *self = (blsm_vocabulary){0};
}

static bool grow_index(blsm_vocabulary *self)
{
    size_t n_slots = self->n_slots ? 4 * self->n_slots : 4 * BATCH;
    size_t *starts = realloc(self->starts, (n_slots / 2 + 1) * sizeof(size_t));
    if (!starts)
        return false;
    starts[0] = 0;
    self->starts = starts;
    uint64_t *slots = calloc(n_slots, sizeof(uint64_t));
    if (!slots)
        return false;
    for (size_t old = 0; old < self->n_slots; old++) {
        size_t slot = self->slots[old] >> 32;
        if (!self->slots[old])
            continue;
        while (slots[slot &= n_slots - 1])
            slot++;
        slots[slot] = self->slots[old];
    }
    free(self->slots);
    self->slots = slots;
    self->n_slots = n_slots;
    return true;
}

static int32_t number_of(blsm_vocabulary *self, const uint8_t *word, size_t size, uint64_t hash)
{
    size_t slot = hash;
    for (; self->slots[slot &= self->n_slots - 1]; slot++) {
        uint32_t known = (uint32_t)self->slots[slot] - 1;
        if (self->slots[slot] >> 32 == hash &&
            self->starts[known + 1] - self->starts[known] == size + 1 &&
            !memcmp(self->spellings + self->starts[known], word, size))
            return (int32_t)known;
    }
    size_t start = self->starts[self->n_words], end = start + size + 1;
    if (end > self->room) {
        char *spellings = realloc(self->spellings, 2 * end);
        if (!spellings)
            return BLSM_NO_MEMORY;
        self->spellings = spellings;
        self->room = 2 * end;
    }
    memcpy(self->spellings + start, word, size);
    self->spellings[end - 1] = 0;
    self->starts[++self->n_words] = end;
    self->slots[slot] = hash << 32 | self->n_words;
    return (int32_t)self->n_words - 1;
}

int64_t blsm_number_words(blsm_vocabulary *self, const uint8_t *text, size_t size,
                          const uint8_t ends_word[256], int32_t *numbers)
{
    int64_t n_read = 0;
    for (size_t at = 0; at < size;) {
        if (self->n_words > INT32_MAX - BATCH)
            return BLSM_NO_MEMORY;
        if (2 * (self->n_words + BATCH) > self->n_slots && !grow_index(self))
            return BLSM_NO_MEMORY;
        size_t starts[BATCH + 1] = {at}, n = 0;
        uint64_t hashes[BATCH], hash = 0;
        for (; at < size && n < BATCH; at++) {
            if (!ends_word[text[at]]) {
                hash = ((hash << 7 | hash >> 57) ^ text[at]) * UINT64_C(0x9e3779b97f4a7c15);
                continue;
            }
            hashes[n] = hash >> 32;
            __builtin_prefetch(self->slots + (hashes[n] & (self->n_slots - 1)));
            starts[++n] = at + 1;
            hash = 0;
        }
        for (size_t i = 0; i < n; i++) {
            size_t length = starts[i + 1] - starts[i] - 1;
            if ((numbers[n_read++] = number_of(self, text + starts[i], length, hashes[i])) < 0)
                return BLSM_NO_MEMORY;
        }
    }
    return n_read;
}
