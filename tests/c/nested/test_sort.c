#include "check.h"
#include "nested/sort.h"

#define N 3000
#define MOST_ORDER 40

static void check_sorted(int32_t n_classes, int32_t order, uint64_t state)
{
    static int32_t codes[N], offsets[N], ties[N], sorted[N], shared[N], seen[N];
    size_t n = 0;
    for (int32_t place = 0; place < N; place++) {
        bool opens = !place || generator_double(&state) < 0.01;
        int32_t fresh = BLSM_FIRST_CODE + (int32_t)(generator_uint32(&state) % (uint32_t)n_classes);
        bool copies = place > 50 && generator_double(&state) < 0.95; /* so that long runs recur */
        codes[place] = opens ? BLSM_START : copies ? codes[place - 50] : fresh;
        seen[n] = 0;
        ties[n] = fresh;
        offsets[n] = place;
        n += codes[place] != BLSM_START;
    }
    blsm_keys keys = {codes, BLSM_FIRST_CODE + n_classes, order};
    blsm_monitor monitor = {0};
    CHECK(!blsm_sort_cases(&keys, offsets, ties, n, sorted, shared, &monitor));
    for (size_t i = 0; i < n; i++)
        CHECK(!seen[sorted[i]]++);
    for (size_t i = 1; i < n; i++) {
        int32_t before[MOST_ORDER + 1], own[MOST_ORDER + 1], common = 0;
        blsm_read_history(&keys, offsets[sorted[i - 1]], order, before);
        blsm_read_history(&keys, offsets[sorted[i]], order, own);
        before[order] = ties[sorted[i - 1]], own[order] = ties[sorted[i]];
        while (common < order && before[common] == own[common])
            common++;
        CHECK(shared[i] == common && before[common] <= own[common]);
        CHECK(blsm_count_shared(&keys, offsets[sorted[i - 1]], own) == common);
    }
}

int main(void)
{
    int32_t alphabets[] = {1, 4, 300, 100000}, orders[] = {0, 1, 10, MOST_ORDER};
    for (int i = 0; i < 16; i++)
        check_sorted(alphabets[i / 4], orders[i % 4], (uint64_t)i);
    return 0;
}
