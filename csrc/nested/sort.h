/* Sorts cases by history, newest symbol first. */
#ifndef BLSM_NESTED_SORT_H
#define BLSM_NESTED_SORT_H

#include "keys.h"

/* By their upper halves. Equal ones keep their order if their lower halves rise. */
void blsm_sort_by_key(uint64_t *items, uint64_t *spare, size_t n);

/* `sorted` gets the cases' numbers, and `shared` how many symbols each shares with the one before.
 * Equal histories go by `ties`, which is by case, and may be NULL. */
int blsm_sort_cases(const blsm_keys *keys, const int32_t *offsets, const int32_t *ties, size_t n,
                    int32_t *sorted, int32_t *shared, blsm_monitor *monitor);

#endif
