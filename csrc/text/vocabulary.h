/* Numbers the words of a text, or the cells of a table, so that each is kept only once. */
#ifndef BLSM_VOCABULARY_H
#define BLSM_VOCABULARY_H

#include "runtime.h"

/* Starts as {0}. */
typedef struct {
    char *spellings; /* the distinct words, in order of first appearance, each ended by a zero */
    size_t *starts;  /* of each word in `spellings`, and of the next to come */
    uint64_t *slots; /* the index: half a word's hash above its number plus 1, or else 0 */
    size_t n_words, n_slots, room;
} blsm_vocabulary;

void blsm_vocabulary_free(blsm_vocabulary *self);

/* Every byte that is marked in `ends_word` ends a word, which may be empty. Writes the number of
 * each, and adds the new ones. What follows the last such byte is left unread. Returns how many
 * words there are, or an error code. `numbers` has room for `size`. */
int64_t blsm_number_words(blsm_vocabulary *self, const uint8_t *text, size_t size,
                          const uint8_t ends_word[256], int32_t *numbers);

#endif
