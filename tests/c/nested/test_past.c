/* Taking symbols back, and going back to read anew, leave no trace in the features. */
#include <string.h>

#include "check.h"
#include "nested/describe.h"

enum { N = 600, K = 4, N_SUMS = 16, MOST_SUPPOSED = 12 };

static const int32_t ranks[K] = {0, 1, 2, 3}, middle[K - 1] = {2, 1, 3}, lengths[K] = {2, 2, 2, 2};
static const blsm_symbol_tree tree = {K, ranks, ranks, middle, lengths};

static void check_set(blsm_instruction_set set, const blsm_design *design)
{
    const blsm_nested_kernels *kernels = blsm_nested_kernels_for(set);
    static int32_t codes[N], places[N], numbers[2 * N];
    static int8_t recent[N][N_SUMS], repeats[2 * N][BLSM_N_REPEATS];
    uint64_t state = 3;
    size_t n = 0;
    for (int32_t i = 0; i < N; i++) {
        int32_t fresh = BLSM_FIRST_CODE + (int32_t)(generator_uint32(&state) % K);
        bool copies = i % 200 > 9 && generator_double(&state) < 0.97;
        codes[i] = i % 200 == 0 ? BLSM_START : i % 97 == 0 ? 0 : copies ? codes[i - 9] : fresh;
        numbers[2 * i] = 2 * i, numbers[2 * i + 1] = 2 * i + 1;
        places[n] = i;
        n += codes[i] >= BLSM_FIRST_CODE;
    }
    blsm_monitor monitor = {0};
    blsm_training_cases cases = {n, codes, places, 200, numbers};
    CHECK(!blsm_describe(design, &tree, cases, kernels, (int8_t *)recent, (int8_t *)repeats,
                         &monitor));

    blsm_arena arena = {0};
    blsm_bookmark bookmark = {0};
    blsm_past *past = &bookmark.past;
    blsm_past_init(past, &arena, design, &tree, 200 + MOST_SUPPOSED, MOST_SUPPOSED);
    past->opened = (1 << 30) - 5000; /* so that the times start again on the way */
    int n_long_repeats = 0;
    for (size_t trial = 0, i = 0; trial < 500; trial++) {
        i = (i + (trial % 5 ? 3 : generator_uint32(&state))) % n;
        blsm_move_to(&bookmark, codes + places[i], INT32_MAX);
        for (uint32_t more = generator_uint32(&state) % (MOST_SUPPOSED + 1); more; more--)
            blsm_past_read(past, places[more] % 7 ? codes[places[(i + more) % n]] : BLSM_UNSEEN,
                           true);
        while (past->n_undoable)
            blsm_past_undo(past);
        int8_t found[BLSM_N_REPEATS];
        kernels->recent_features(past, found);
        CHECK(!memcmp(found, recent[i], N_SUMS));
        blsm_past_recall(past);
        kernels->repeat_features(past, blsm_whole_tree(K), found);
        CHECK(!memcmp(found, repeats[2 * i], BLSM_N_REPEATS));
        n_long_repeats += found[BLSM_N_REPEATS - 1] != 0;
    }
    CHECK(n_long_repeats > 10);
    blsm_arena_free(&arena);
}

static void check_inversion(blsm_instruction_set set)
{
    float matrix[8][8], inverse[8][8];
    for (int i = 0; i < 64; i++)
        inverse[i / 8][i % 8] = matrix[i / 8][i % 8] = powf(0.6f, (float)abs(i / 8 - i % 8));
    blsm_nested_kernels_for(set)->invert((float *)inverse, 1, 8);
    for (int i = 0; i < 64; i++) {
        double product = 0;
        for (int k = 0; k < 8; k++)
            product += matrix[i / 8][k] * inverse[k][i % 8];
        CHECK_CLOSE(product, i / 8 == i % 8, 1e-5);
    }
}

int main(void)
{
    float vectors[K * K] = {0}, centre[N_SUMS] = {0}, scale[N_SUMS];
    for (int i = 0; i < N_SUMS; i++)
        scale[i] = vectors[i % K * (K + 1)] = 1;
    blsm_pair shares[K - 1] = {{0.5f, 0.5f}, {0.25f, 0.25f}, {0.25f, 0.25f}};
    blsm_design design = {true, true, shares, K, N_SUMS, vectors, centre, scale, 0};
    for (int set = 0; set <= (int)blsm_fastest_instruction_set(); set++) {
        check_set((blsm_instruction_set)set, &design);
        check_inversion((blsm_instruction_set)set);
    }
    return 0;
}
