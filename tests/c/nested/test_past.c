/* Taking symbols back, and going back to read anew, leave no trace in any source's rows. */
#include "check.h"
#include "sources.h"

enum { N = 2000, K = 4, WIDTH = 16, MOST_SUPPOSED = 12 };

static const int32_t ranks[K] = {0, 1, 2, 3}, middle[K - 1] = {2, 1, 3}, lengths[K] = {2, 2, 2, 2};
static const float shares[] = {0.5f, 0.5f, 0.25f, 0.25f, 0.25f, 0.25f};
static const blsm_symbol_tree tree = {K, ranks, ranks, middle, lengths, shares, 0};

/* A row is 16 bytes: that many columns, or four keys. */
static void check_input(const blsm_input *input)
{
    static int32_t codes[N], offsets[N], starts[N], choices[2 * N], rows[2 * N][WIDTH / 4];
    uint64_t state = 3;
    size_t n = 0;
    for (int32_t i = 0; i < N; i++) {
        int32_t fresh = BLSM_FIRST_CODE + (int32_t)(generator_uint32(&state) % K);
        bool copies = i % 200 > 9 && generator_double(&state) < 0.97;
        codes[i] = i % 200 == 0 && i < 500 ? BLSM_START
                   : i % 97 == 0           ? 0
                   : copies                ? codes[i - 9]
                                           : fresh;
        choices[2 * i] = 2 * i, choices[2 * i + 1] = 2 * i + 1;
        offsets[n] = i, starts[n] = 2 * (int32_t)n;
        n += codes[i] >= BLSM_FIRST_CODE;
    }
    blsm_monitor monitor = {0};
    blsm_training_cases cases = {n, codes, offsets, N, starts, choices, NULL};
    CHECK(!blsm_compute_rows(input, &tree, cases, (char *)rows, WIDTH, &monitor));

    blsm_arena arena = {0};
    blsm_past past;
    blsm_past_init(&past, &arena, input, 1, &tree, N, MOST_SUPPOSED);
    const blsm_source *source = input->source;
    int n_ending_rows = 0; /* whose end is in use, as by the longest repeats */
    for (size_t trial = 0, i = 0; trial < 500; trial++) {
        i = (i + (trial % 5 ? 3 : generator_uint32(&state))) % n;
        if (trial == 250) { /* so that the repeats' times start again */
            past.length = 1 << 30;
            blsm_past_open(&past, BLSM_START);
            past.next = NULL;
        }
        CHECK(blsm_move_to(&past, codes + offsets[i], codes + N, &monitor));
        for (uint32_t more = generator_uint32(&state) % (MOST_SUPPOSED + 1); more; more--)
            blsm_past_read(&past, offsets[more] % 7 ? codes[offsets[(i + more) % n]] : BLSM_UNSEEN,
                           true);
        while (past.n_undoable)
            blsm_past_undo(&past);
        int32_t found[WIDTH / 4];
        source->at_case(input, past.memories[0], &past, found);
        if (source->at_fork)
            source->at_fork(past.memories[0], &past, blsm_whole_tree(K), (int8_t *)found);
        CHECK(!memcmp(found, rows[2 * i], WIDTH));
        n_ending_rows += source->at_fork ? ((int8_t *)found)[WIDTH - 1] != 0 : found[3] != 0;
    }
    CHECK(n_ending_rows > 10);
    blsm_arena_free(&arena);
}

int main(void)
{
    float numbers[2 * WIDTH + K * 5] = {0}; /* centres, scales, and vectors of 5 */
    for (int i = 0; i < WIDTH; i++)
        numbers[WIDTH + i] = numbers[2 * WIDTH + i % K * 6] = 1;
    for (int set = 0; set <= (int)blsm_fastest_instruction_set(); set++) {
        const blsm_nested_kernels *kernels = blsm_nested_kernels_for((blsm_instruction_set)set);
        check_input(&(blsm_input){source_named(kernels, "history"), 4, NULL, NULL});
        check_input(&(blsm_input){source_named(kernels, "position"), 4, (int32_t[]){150}, NULL});
        check_input(&(blsm_input){source_named(kernels, "recent"), WIDTH, (int32_t[]){5}, numbers});
        check_input(&(blsm_input){source_named(kernels, "repeats"), WIDTH, (int32_t[]){1}, NULL});
    }
    return 0;
}
