/* A tree term and a regression take turns on the choices, and find the logits that made them. */
#include <string.h>

#include "check.h"
#include "nested/integral.h"
#include "nested/kernels.h"

/* Two forks, the first of two segments. The last few choices only fill a block. */
enum { N = 12000, N_SEGMENTS = 3, N_SETS = 2, N_CASES = 8000, WIDTH = 16, N_SITES = 4 };

static const blsm_fork_segment segments[] = {{0, 4000, 0}, {N_CASES, N - 3, 1}, {4000, N_CASES, 0}};
static const float true_sites[N_SITES] = {-1, 0.5f, 1, 0}, true_slopes[N_SETS] = {0.8f, -0.5f};
static blsm_quad table[BLSM_INTEGRAL_SIZE];
static int8_t rows[N_CASES][WIDTH];
static int32_t owner[N], site[N];
static float weight[N_CASES], tickets[N_CASES];

static void make_data(void)
{
    uint64_t state = 1;
    for (int i = 0; i < N_CASES * WIDTH; i++)
        rows[i / WIDTH][i % WIDTH] = (int8_t)((int)(generator_uint32(&state) % 57) - 28);
    for (int i = 0; i < N - 3; i++) {
        int32_t row = i < N_CASES ? i : 2 * (i - N_CASES);
        site[i] = 2 * (i >= N_CASES) + i % 2;
        double logit = true_sites[site[i]] + true_slopes[i >= N_CASES] * rows[row][1] / 16.0;
        owner[i] = generator_double(&state) < 1 / (1 + exp(-logit)) ? row : row | INT32_MIN;
        weight[row] = 1;
    }
}

static void move_regression(const blsm_nested_kernels *kernels, const blsm_choices *choices,
                            float means[N_SETS][WIDTH])
{
    const int32_t set[] = {0, 1};
    blsm_regression term = {WIDTH, *rows, false, set};
    float matrices[N_SETS][WIDTH][WIDTH] = {{{0}}}, slopes[N_SEGMENTS][WIDTH] = {{0}};
    float directions[N_SETS][WIDTH] = {{0}}, diagonals[N_SEGMENTS][WIDTH + 1] = {{0}};
    float room[2 * BLSM_ROWS_AT_ONCE * WIDTH];
    kernels->slopes(choices, &term, *slopes);
    kernels->diagonals(choices, &term, *diagonals);
    kernels->products(choices, &term, &(blsm_sample){set, tickets, (float[]){1, 1}}, **matrices,
                      room);
    for (int i = 0; i < WIDTH; i++) {
        CHECK_CLOSE(matrices[0][i][i], diagonals[0][i] + diagonals[2][i], 0.1);
        for (int s = 0; s < N_SETS; s++)
            for (int j = 0; j < i; j++)
                matrices[s][j][i] = matrices[s][i][j];
    }
    kernels->invert(**matrices, N_SETS, WIDTH);
    for (int segment = 0; segment < N_SEGMENTS; segment++)
        for (int i = 0, s = segments[segment].fork; i < WIDTH; i++)
            for (int j = 0; j < WIDTH; j++)
                directions[s][i] += matrices[s][i][j] * slopes[segment][j];
    double curvatures[N_SEGMENTS], along = 0;
    kernels->move(choices, &term, *directions, curvatures);
    kernels->step(choices, &term, (float[]){1, 1});
    for (int i = 0; i < WIDTH; i++) {
        along += slopes[1][i] * directions[1][i];
        for (int s = 0; s < N_SETS; s++)
            means[s][i] += directions[s][i];
    }
    CHECK_CLOSE(curvatures[1], along, 1e-3 * along + 1e-6); /* as Newton's step must have */
}

static void check_kernels(const blsm_nested_kernels *kernels, const float *weights)
{
    blsm_arena arena = {0};
    blsm_choices choices = {N_SEGMENTS,
                            segments,
                            owner,
                            weights,
                            BLSM_NEW(&arena, blsm_pair, N),
                            (float[]){0.01f, 0},
                            BLSM_NEW(&arena, float, N),
                            table};
    blsm_pair beliefs[N_SITES + 1] = {{0}};
    blsm_links links = {site, BLSM_NEW(&arena, blsm_pair, N), beliefs};
    float means[N_SETS][WIDTH] = {{0}};
    double by_segment[N_SEGMENTS];
    for (int sweep = 0; sweep < 12; sweep++) {
        move_regression(kernels, &choices, means);
        kernels->refit(&choices, &links, 0.8f, by_segment);
        memset(beliefs, 0, sizeof beliefs);
        blsm_add_up_messages(&choices, &links);
        for (int i = 0; i < N_SITES; i++)
            beliefs[i] = (blsm_pair){beliefs[i][1], 1} / (beliefs[i][0] + 0.1f);
        kernels->add_cavities(&choices, &links, 1);
    }
    for (int i = 0; i < N_SITES; i++) /* whose errors are up to 0.055 */
        CHECK_CLOSE(beliefs[i][0], true_sites[i], 0.2);
    for (int i = 0; i < N_SETS * WIDTH; i++) /* and 0.035 */
        CHECK_CLOSE(means[i / WIDTH][i % WIDTH], true_slopes[i / WIDTH] * (i % WIDTH == 1), 0.13);
    kernels->score(&choices, by_segment);
    CHECK(by_segment[0] > -4000 * 0.62 && by_segment[0] < -4000 * 0.52);
    blsm_arena_free(&arena);
}

int main(void)
{
    blsm_tabulate_integral(table);
    make_data();
    for (int each = 0; each <= (int)blsm_fastest_instruction_set(); each++)
        for (int weighted = 0; weighted < 2; weighted++)
            check_kernels(blsm_nested_kernels_for((blsm_instruction_set)each),
                          weighted ? weight : NULL);
    return 0;
}
