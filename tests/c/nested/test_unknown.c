/* The shifts of unknown.h, and the fork of the new symbols, against sums done by hand. */
#include "check.h"
#include "nested/predict.h"
#include "sources.h"

/* Two symbols with cases, and a new one. The model itself gives the two even chances. */
enum { K = 3, N_FORKS = 2, ORDER = 2, A = BLSM_FIRST_CODE, B, N_CODES = A + K, N_LEAVES = 4 };

static const int32_t ranks[K] = {0, 1, 2}, middle[N_FORKS] = {2, 1}, lengths[K] = {1, 1, 0};
static const blsm_symbol_tree tree = {K, ranks, ranks, middle, lengths, NULL, 1};
static const float zeros[ORDER + 1], ones[N_FORKS] = {1, 1};
static const blsm_scales scales = {ORDER, 0, zeros, zeros, NULL, ones};
static const int32_t route[N_CODES] = {~0, ~0, ~0, ~0, ~0}, root = 0;
static blsm_quad table[BLSM_INTEGRAL_SIZE];

static double chance_of_b(const blsm_nested_model *model, const int32_t *codes, int32_t offset)
{
    blsm_arena arena = {0};
    blsm_monitor monitor = {0};
    blsm_reader reader;
    blsm_reader_init(&reader, &arena, model, offset, 0);
    blsm_new_cases cases = {.n = 1, .codes = codes, .offsets = &offset};
    double row[K], bounds[2 * K];
    CHECK(!blsm_nested_rows(&reader, &cases, row, &monitor));
    CHECK_CLOSE(row[2], 0.2, 1e-3);
    CHECK(!blsm_nested_intervals(&reader, &cases, 0.9, (double[8]){0}, 2, bounds, &monitor));
    CHECK_CLOSE(bounds[2], row[1], 1e-3); /* since there is no variance */
    blsm_arena_free(&arena);
    return row[1] / (row[0] + row[1]);
}

int main(void)
{
    blsm_tabulate_integral(table);
    blsm_monitor monitor = {0};
    const int32_t histories[] = {BLSM_MISSING, A, A, A, B, A, A, B};
    blsm_leaves leaves = {N_LEAVES,
                          N_LEAVES,
                          (int32_t[]){2, 4, 6, 8},
                          (int32_t[]){1, 1, 1, 1},
                          (int32_t[]){1, 1, 1, 1},
                          (blsm_pair[]){{15, 0}, {60, 5}, {0, 5}, {0, 15}}};
    blsm_trie counted, empty;
    blsm_keys keys = {histories, N_CODES, ORDER};
    CHECK(!blsm_trie_init(&counted, &leaves, &keys, &scales, N_FORKS, 0, &monitor));
    CHECK(!blsm_trie_init(&empty, &(blsm_leaves){0}, &keys, &scales, N_FORKS, 0, &monitor));
    blsm_trunk trunk = {1, N_FORKS, N_CODES, &root, &root, route};
    blsm_frozen_tree history = {scales, trunk, (blsm_pair[N_FORKS]){{0}}, &empty, NULL};
    blsm_frozen_tree counts = {scales, trunk, (blsm_pair[]){{0, 0}, {75, 25}}, &counted, NULL};
    const blsm_nested_kernels *kernels = blsm_nested_kernels_for(BLSM_PORTABLE);
    blsm_input input = {.source = source_named(kernels, "history"), .width = ORDER};
    blsm_nested_model model = {
        tree,           table,   kernels, 1, &input, &(blsm_term){.tree = &history},
        {log(0.25), 0}, &counts, {0}};

    CHECK_CLOSE(chance_of_b(&model, (int32_t[]){BLSM_NO_PAST, 0}, 1), 32.5 / 115, 1e-4);
    CHECK_CLOSE(chance_of_b(&model, (int32_t[]){BLSM_NO_PAST, B, 0}, 2), 22.5 / 30, 1e-4);
    CHECK_CLOSE(chance_of_b(&model, (int32_t[]){BLSM_NO_PAST, A + 2, 0}, 2), 0.5, 1e-4);
    CHECK_CLOSE(chance_of_b(&model, (int32_t[]){BLSM_START, B, 0}, 2), 0.5, 1e-4);
    double odds = sqrt(17.5 / 82.5); /* half the move, since 15 cases had that missing value */
    CHECK_CLOSE(chance_of_b(&model, (int32_t[]){BLSM_START, BLSM_MISSING, A, 0}, 3),
                odds / (1 + odds), 1e-4);
    blsm_trie_free(&counted);
    blsm_trie_free(&empty);
    return 0;
}
