/* As many symbols as fit are packed into a key above the case's number. Runs of equal keys are
 * then sorted by the next symbols, and so on. */
#include "sort.h"

#include <string.h>

#define FEW 32
#define MOST_DIGIT_BITS 11

static int bit_length(uint64_t x) { return x ? 64 - __builtin_clzll(x) : 0; }

static void sort_few(uint64_t *items, size_t n)
{
    for (size_t i = 1; i < n; i++) {
        uint64_t item = items[i];
        size_t j = i;
        for (; j > 0 && items[j - 1] > item; j--)
            items[j] = items[j - 1];
        items[j] = item;
    }
}

/* A radix sort, from the highest bit that varies. */
void blsm_sort_by_key(uint64_t *items, uint64_t *spare, size_t n)
{
    if (n <= FEW) {
        sort_few(items, n);
        return;
    }
    uint64_t varying = 0;
    for (size_t i = 1; i < n; i++)
        varying |= items[i] ^ items[0];
    int top = bit_length(varying), bits = bit_length(n);
    if (top <= 32)
        return;
    bits = bits < MOST_DIGIT_BITS ? bits : MOST_DIGIT_BITS;
    bits = bits < top - 32 ? bits : top - 32;
    int shift = top - bits;
    uint32_t next[1 << MOST_DIGIT_BITS], mask = (1u << bits) - 1, start = 0;
    memset(next, 0, sizeof *next << bits);
    for (size_t i = 0; i < n; i++)
        next[items[i] >> shift & mask]++;
    for (uint32_t digit = 0; digit <= mask; digit++) {
        uint32_t count = next[digit];
        next[digit] = start;
        start += count;
    }
    for (size_t i = 0; i < n; i++)
        spare[next[items[i] >> shift & mask]++] = items[i];
    memcpy(items, spare, n * sizeof *items);
    start = 0;
    for (uint32_t digit = 0; digit <= mask; start = next[digit++])
        if (next[digit] - start > 1)
            blsm_sort_by_key(items + start, spare, next[digit] - start);
}

/* Cases that are known to share `depth` symbols. */
typedef struct {
    int32_t start, end, depth;
} run;

static uint64_t pack(const int32_t *at, int n_symbols, int bits)
{
    uint64_t key = 0;
    for (int i = 0; i < n_symbols; i++)
        key = key << bits | (uint32_t)(blsm_step_back(&at) - BLSM_NO_PAST);
    return key;
}

int blsm_sort_cases(const blsm_keys *keys, const int32_t *offsets, const int32_t *ties, size_t n,
                    int32_t *sorted, int32_t *shared, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    uint64_t *items = BLSM_NEW(&arena, uint64_t, n), *spare = BLSM_NEW(&arena, uint64_t, n);
    run *pending = BLSM_NEW(&arena, run, n / 2 + 1);
    if (arena.failed || !n)
        return blsm_finish(&arena, monitor);
    int bits = bit_length((uint64_t)(keys->n_codes - 1 - BLSM_NO_PAST));
    int32_t order = keys->order, symbols_in[33];
    for (int length = 0; length <= 32; length++)
        symbols_in[length] = (length + bits - 1) / bits;
    for (size_t i = 0; i < n; i++) {
        items[i] = i;
        shared[i] = i ? order : 0;
    }
    size_t n_pending = 1;
    pending[0] = (run){0, (int32_t)n, 0};
    while (n_pending && !monitor->stopped) {
        run own = pending[--n_pending];
        size_t n_before = n_pending;
        int width = order - own.depth < 32 / bits ? order - own.depth : 32 / bits;
        if (!width && !ties)
            continue;
        for (int32_t i = own.start; i < own.end; i++) {
            if ((size_t)i + BLSM_AHEAD < n)
                blsm_expect(keys, offsets[(uint32_t)items[i + BLSM_AHEAD]]);
            uint32_t number = (uint32_t)items[i];
            uint64_t key = width ? pack(keys->codes + offsets[number] - 1 - own.depth, width, bits)
                                 : (uint64_t)ties[number];
            items[i] = key << 32 | number;
        }
        blsm_sort_by_key(items + own.start, spare, (size_t)(own.end - own.start));
        blsm_stopped_after(monitor, (int64_t)(own.end - own.start) * (width + 4));
        for (int32_t start = own.start, end; width && start < own.end; start = end) {
            uint64_t key = items[start] >> 32;
            for (end = start + 1; end < own.end && items[end] >> 32 == key;)
                end++;
            if (end < own.end)
                shared[end] = own.depth + width - symbols_in[bit_length(items[end] >> 32 ^ key)];
            bool opened = blsm_opens((int32_t)(key & ((1u << bits) - 1)) + BLSM_NO_PAST);
            if (end - start > 1)
                pending[n_pending++] = (run){start, end, opened ? order : own.depth + width};
        }
        /* The leftmost goes next, since its cases have been asked for. */
        for (run *a = pending + n_before, *b = pending + n_pending; a + 1 < b; a++) {
            run moved = *--b;
            *b = *a, *a = moved;
        }
    }
    for (size_t i = 0; i < n; i++)
        sorted[i] = (int32_t)(uint32_t)items[i];
    return blsm_finish(&arena, monitor);
}
