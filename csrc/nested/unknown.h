/* Averages over an unknown past.
 *
 * Say that only the newest few symbols, c, are known. The history then answers as it would for a
 * context that training lacks, which is an average over the *kinds* of context that end with c. The
 * average over the *cases* can be far from that, and their counts give it. At a fork, let n1 of the
 * n cases after c have gone right, and let q be the model's chance of that from c alone. With
 *
 *     f = (n1 + k q) / (n + k),
 *
 * the log odds move by logit(f) - logit(q). After a missing value, the effects still know the
 * earlier past, and may have made up the difference already. So that move only goes towards f, and
 * no further. If m cases had a missing value before c, the model has learnt from those, and the
 * move shrinks by k / (k + m). */
#ifndef BLSM_NESTED_UNKNOWN_H
#define BLSM_NESTED_UNKNOWN_H

#include "reader.h"

/* The model must have `counts`. */
blsm_unknown *blsm_new_unknown(blsm_arena *arena, const blsm_nested_model *model);

/* For the case that `past` stands before. */
void blsm_find_unknown(blsm_unknown *self, const blsm_past *past);

/* Of these log odds at a fork. It is 0 if all that matters is known. */
double blsm_unknown_shift(const blsm_unknown *self, blsm_branch branch, double log_odds);

#endif
