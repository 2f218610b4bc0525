/* The softmax of many rows at once, a row in each lane. */
#ifndef BLSM_SOFTMAX_H
#define BLSM_SOFTMAX_H

#include "elementary.h"

/* Sets `weights` to exp(logit - top), `top` being the largest logit, and returns their total.
 * A single free class competes with a fixed logit of 0, whose weight goes to `fixed`. */
INLINE vector weigh_classes(const vector *logits, size_t n_free, vector *weights, vector *top,
                            vector *fixed)
{
    if (n_free == 1) {
        bits ahead = (bits)(logits[0] > 0);
        vector loser = vexp(-vabs(logits[0]));
        *top = vmax(logits[0], splat(0));
        *fixed = choose(ahead, loser, splat(1));
        weights[0] = choose(ahead, splat(1), loser);
        return 1 + loser;
    }
    vector largest = logits[0], total = {0};
    for (size_t k = 1; k < n_free; k++)
        largest = vmax(largest, logits[k]);
    for (size_t k = 0; k < n_free; k++)
        total += weights[k] = vexp(logits[k] - largest);
    *top = largest;
    *fixed = splat(0);
    return total;
}

#endif
