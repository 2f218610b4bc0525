/* Gaussians that ignore a shift common to all classes, as a softmax does. A node is in each lane.
 *
 * Independent normals with precisions h, moved together by a shift with a flat prior, have the
 * precision J(h) = diag(h) - h h' / sum h. Noise of variance V turns h into h / (1 + V h), exactly.
 * A product of such Gaussians is not one, so its diagonal is kept, and then *matched* by a new h.
 *
 * A slope s stands for the factor exp(s x). Whatever of it does not sum to 0 is taken up by the
 * shift, which leaves s - h sum s / sum h: the slope *centred*. */
#ifndef BLSM_EP_GAUSSIANS_H
#define BLSM_EP_GAUSSIANS_H

#include "simd/elementary.h"

/* Precisions stay above this, so that their squares are normal numbers. */
#define TINY_PRECISION 1e-15f
/* How near matching may come to an infinite precision for the top class. */
#define MIN_SLACK 1e-4f

/* Sums an h. The largest is kept apart, since it may dwarf the others. Starts as {0}. */
typedef struct {
    vector top, others;
} precision_sum;

INLINE void add_precision(precision_sum *sum, vector h)
{
    sum->others += vmin(sum->top, h);
    sum->top = vmax(sum->top, h);
}

INLINE vector inverse_total(precision_sum sum) { return 1 / (sum.top + sum.others); }

/* An entry of the diagonal of J(h). */
INLINE vector diagonal_entry(vector h, precision_sum sum, vector inverse)
{
    return h * ((sum.others + (sum.top - h)) * inverse);
}

/* The h whose J(h) has the diagonal `d`; they may be the same array.
 *
 * J(h) is a network in which classes j and k are joined by the conductance h_j h_k / sum h, and d_k
 * is the total at class k. Take the two largest classes, 1 and 2, and the rest as one, R. Their
 * triangle has the sides c between 1 and 2, e between 2 and R, and e + d_1 - d_2 between 1 and R,
 * and the star-triangle transform turns those into h_1, h_2 and h_R. The rest are also joined to
 * each other, so with kappa = sum h_k^2 / h_R^2 over them,
 *
 *     sum d_k = (d_1 - c) + (d_2 - c) + (1 - kappa) (d_1 - c) (d_2 - c) / c.
 *
 * That is a quadratic in c, or in e = d_2 - c; each is solved for in the form that cancels nothing.
 * kappa is taken from the d_k, and h_R is shared out to second order in them. So the match is exact
 * for three classes or when the rest are equal, and it needs no iteration. */
INLINE void match(const vector *d, size_t n_classes, vector *h)
{
    if (n_classes == 2) {
        h[0] = h[1] = d[0] + d[1];
        return;
    }
    vector first = vmax(d[0], d[1]), second = vmin(d[0], d[1]), rest = {0}, squares = {0};
    for (size_t k = 2; k < n_classes; k++) {
        vector lower = vmin(first, d[k]), lowest = vmin(second, lower);
        first = vmax(first, d[k]);
        second = vmax(second, lower);
        rest += lowest;
        squares += lowest * lowest;
    }
    vector kappa = vmin(squares / (rest * rest), splat(1));
    vector lead = vmin(first - second, (1 - MIN_SLACK) * rest), slack = rest - lead;
    vector product = (1 - kappa) * (second + lead) * second;
    vector linear = rest - kappa * (2 * second + lead);
    vector root = vsqrt(linear * linear + 4 * (1 + kappa) * product);
    bits positive = (bits)(linear > 0);
    vector c = choose(positive, 2 * product, root - linear) /
               choose(positive, linear + root, 2 * (1 + kappa));
    vector e = 2 * slack * (second / (slack + 2 * second + (1 - kappa) * lead + root));
    vector ratio = e / (e + lead);
    vector h_first = second + lead + c / ratio, h_second = second + c * ratio;
    vector growth = kappa * (e / c) * ((e + lead) / squares); /* (h_R - sum d_k) / sum d_k^2 */
    for (size_t k = 0; k < n_classes; k++) {
        vector among_top = choose((bits)(d[k] == first), h_first, h_second);
        h[k] = choose((bits)(d[k] >= second), among_top, d[k] + growth * d[k] * d[k]);
    }
}

#endif
