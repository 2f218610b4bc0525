#include "candidates.h"

#include <math.h>

#include "sort.h"

#define PULL 2 /* cases, by which a pattern's shares are drawn towards the shorter one's */

typedef struct {
    const int32_t *sorted;
    const double *weights;
    int32_t *responses; /* in sorted order */
} sorted_cases;

static double count(const sorted_cases *cases, int32_t start, int32_t end, double *counts)
{
    double total = 0;
    for (int32_t i = start; i < end; i++) {
        double weight = cases->weights ? cases->weights[cases->sorted[i]] : 1;
        counts[cases->responses[i]] += weight;
        total += weight;
    }
    return total;
}

/* `counts` is 0 before and after. */
static float gain_of(const sorted_cases *cases, int32_t start, int32_t end, const double *wider,
                     double wider_total, double *counts)
{
    double total = count(cases, start, end, counts), gain = 0;
    for (int32_t i = start; i < end; i++) {
        double own = counts[cases->responses[i]], left_out = blsm_min(own, 1);
        if (own > 0) {
            double share = wider[cases->responses[i]] / wider_total;
            gain += own * log(((own - left_out) / share + PULL) / (total - left_out + PULL));
        }
        counts[cases->responses[i]] = 0;
    }
    return (float)gain;
}

/* `heap` has the least gain first. */
static void offer(blsm_candidate *heap, size_t *n, size_t room, blsm_candidate added)
{
    size_t at = 0;
    if (*n < room) {
        for (at = (*n)++; at && added.gain < heap[(at - 1) / 2].gain; at = (at - 1) / 2)
            heap[at] = heap[(at - 1) / 2];
    } else if (room && added.gain > heap[0].gain) {
        for (size_t child; (child = 2 * at + 1) < room; at = child) {
            child += child + 1 < room && heap[child + 1].gain < heap[child].gain;
            if (added.gain <= heap[child].gain)
                break;
            heap[at] = heap[child];
        }
    } else {
        return;
    }
    heap[at] = added;
}

int blsm_find_candidates(const blsm_keys *keys, const int32_t *offsets, const double *weights,
                         size_t n, int32_t min_order, int32_t *sorted, blsm_candidate *found,
                         size_t *n_found, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    size_t room = *n_found, n_pending = 0;
    sorted_cases cases = {sorted, weights, BLSM_NEW(&arena, int32_t, n)};
    int32_t *shared = BLSM_NEW(&arena, int32_t, n), *pending = BLSM_NEW(&arena, int32_t, n + 2);
    double *wider = BLSM_NEW(&arena, double, keys->n_codes);
    double *counts = BLSM_NEW(&arena, double, keys->n_codes);
    *n_found = 0;
    if (arena.failed)
        return blsm_finish(&arena, monitor);
    int status = blsm_sort_cases(keys, offsets, NULL, n, sorted, shared, monitor);
    for (size_t i = 0; !status && i < n; i++)
        cases.responses[i] = keys->codes[offsets[sorted[i]]];
    pending[n_pending++] = 0;
    pending[n_pending++] = (int32_t)n;
    while (!status && n_pending && !monitor->stopped) {
        int32_t end = pending[--n_pending], start = pending[--n_pending], common = keys->order;
        for (int32_t i = start + 1; i < end; i++)
            common = shared[i] < common ? shared[i] : common;
        if (common == keys->order)
            continue;
        double total = count(&cases, start, end, wider);
        for (int32_t first = start, last; first < end; first = last) {
            for (last = first + 1; last < end && shared[last] > common;)
                last++;
            if (common + 1 >= min_order)
                offer(found, n_found, room,
                      (blsm_candidate){common + 1, first, last, start, end,
                                       gain_of(&cases, first, last, wider, total, counts)});
            if (last - first > 1) {
                pending[n_pending++] = first;
                pending[n_pending++] = last;
            }
        }
        for (int32_t i = start; i < end; i++)
            wider[cases.responses[i]] = 0;
        blsm_stopped_after(monitor, 4 * (int64_t)(end - start));
    }
    arena.failed = status == BLSM_NO_MEMORY;
    return blsm_finish(&arena, monitor);
}
