/* A tree term and a regression take turns on the choices, and find the logits that made them. */
#include <string.h>

#include "check.h"
#include "nested/integral.h"
#include "nested/kernels.h"

/* Two forks, the first of two segments. The last few choices only fill a block. */
enum { N = 12000, N_SEGMENTS = 3, N_SETS = 2, N_CASES = 8000, WIDTH = 16, N_SITES = 4 };

static const int32_t start[N_SEGMENTS + 1] = {0, 4000, N_CASES, N}, set[N_SEGMENTS] = {0, 0, 1};
static const float true_sites[N_SITES] = {-1, 0.5f, 1, 0}, true_slopes[N_SETS] = {0.8f, -0.5f};
static blsm_quad table[BLSM_INTEGRAL_SIZE];
static int8_t rows[N_CASES][WIDTH];
static int32_t row[N], site[N];
static float weight[N], tickets[N_CASES];

static void make_data(void)
{
    uint64_t state = 1;
    for (int i = 0; i < N_CASES * WIDTH; i++)
        rows[i / WIDTH][i % WIDTH] = (int8_t)((int)(generator_uint32(&state) % 57) - 28);
    for (int i = 0; i < N - 3; i++) {
        row[i] = i < N_CASES ? i : 2 * (i - N_CASES);
        site[i] = 2 * (i >= N_CASES) + i % 2;
        double logit = true_sites[site[i]] + true_slopes[i >= N_CASES] * rows[row[i]][1] / 16.0;
        weight[i] = generator_double(&state) < 1 / (1 + exp(-logit)) ? 1 : -1;
    }
}

static void check_kernels(const blsm_nested_kernels *kernels)
{
    blsm_arena arena = {0};
    blsm_segments segments = {N_SEGMENTS, start, weight};
    blsm_pair *to_tree = BLSM_NEW(&arena, blsm_pair, N), *of_tree = BLSM_NEW(&arena, blsm_pair, N);
    blsm_pair *messages = BLSM_NEW(&arena, blsm_pair, N), beliefs[N_SITES + 1] = {{0}};
    blsm_regression term = {WIDTH,
                            *rows,
                            row,
                            set,
                            messages,
                            BLSM_NEW(&arena, blsm_pair, N),
                            BLSM_NEW(&arena, float, N),
                            BLSM_NEW(&arena, float, N),
                            BLSM_NEW(&arena, float, N)};
    blsm_cavities tree_first = {2, (const blsm_pair *[]){of_tree, term.cavities}};
    blsm_cavities tree_last = {2, (const blsm_pair *[]){term.cavities, of_tree}};
    blsm_down_pass pass = {.damping = 0.8f, .table = table};
    float means[N_SETS][WIDTH] = {{0}}, scratch[2 * BLSM_ROWS_AT_ONCE * WIDTH];
    double by_segment[N_SEGMENTS];
    for (int sweep = 0; sweep < 12; sweep++) {
        float matrices[N_SETS][WIDTH][WIDTH] = {{{0}}}, slopes[N_SEGMENTS][WIDTH] = {{0}};
        float directions[N_SETS][WIDTH] = {{0}};
        kernels->refit(segments, &tree_last, &pass, messages, by_segment);
        blsm_sample sample = {row, tickets, (float[]){1, 1}};
        kernels->precision(segments, &term, &sample, **matrices, (double[2 * N_SETS]){0}, scratch);
        for (int s = 0; s < N_SETS; s++)
            for (int i = 0; i < WIDTH; i++)
                for (int j = 0; j < i; j++)
                    matrices[s][j][i] = matrices[s][i][j];
        kernels->invert(**matrices, N_SETS, WIDTH);
        kernels->leverage(segments, &term, **matrices, (float[]){0.01f, -1}, scratch);
        kernels->slopes(segments, &term, *slopes);
        for (int segment = 0; segment < N_SEGMENTS; segment++)
            for (int i = 0; i < WIDTH; i++)
                for (int j = 0; j < WIDTH; j++)
                    directions[set[segment]][i] +=
                        matrices[set[segment]][i][j] * slopes[segment][j];
        kernels->move(segments, &term, *directions, by_segment);
        kernels->step(segments, &term, (float[]){1, 1});
        for (int i = 0; i < N_SETS * WIDTH; i++)
            means[i / WIDTH][i % WIDTH] += directions[i / WIDTH][i % WIDTH];

        blsm_pair totals[N_SITES] = {{0}};
        kernels->refit(segments, &tree_first, &pass, to_tree, by_segment);
        blsm_add_up_messages(segments, site, to_tree, totals);
        for (int i = 0; i < N_SITES; i++)
            beliefs[i] = (blsm_pair){totals[i][1], 1} / (totals[i][0] + 0.1f);
        kernels->gather_cavities(segments, site, beliefs, to_tree, of_tree);
    }
    for (int i = 0; i < N_SITES; i++) /* whose errors are up to 0.055 */
        CHECK_CLOSE(beliefs[i][0], true_sites[i], 0.2);
    for (int i = 0; i < N_SETS * WIDTH; i++) /* and 0.035 */
        CHECK_CLOSE(means[i / WIDTH][i % WIDTH], true_slopes[i / WIDTH] * (i % WIDTH == 1), 0.13);
    kernels->score(segments, &tree_first, table, by_segment);
    CHECK(by_segment[0] > -4000 * 0.62 && by_segment[0] < -4000 * 0.52);
    blsm_arena_free(&arena);
}

int main(void)
{
    blsm_tabulate_integral(table);
    make_data();
    for (int each = 0; each <= (int)blsm_fastest_instruction_set(); each++)
        check_kernels(blsm_nested_kernels_for((blsm_instruction_set)each));
    return 0;
}
