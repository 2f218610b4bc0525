/* Waits and futures from models whose forks are all even, so that the answers are known. */
#include "check.h"
#include "nested/simulate.h"
#include "nested/strata.h"
#include "sources.h"

enum { WIDTH = 16, N_DRAWS = 4096, END = 1 };

static blsm_quad table[BLSM_INTEGRAL_SIZE];
static blsm_monitor monitor;
static const int32_t in_order[] = {0, 1, 2, 3};
static const float zeros[2 * WIDTH];

/* One term, which reads the times and gives them no weight. */
static blsm_nested_model even_model(int32_t n, const int32_t *middle)
{
    static blsm_input input;
    static const blsm_term term = {.coefficients = {(const int32_t *)zeros, zeros, NULL}};
    const blsm_nested_kernels *kernels = blsm_nested_kernels_for(blsm_fastest_instruction_set());
    input = (blsm_input){source_named(kernels, "time columns"), WIDTH, NULL, zeros};
    blsm_symbol_tree tree = {n, in_order, in_order, middle, NULL, NULL, 0};
    return (blsm_nested_model){tree, table, kernels, 1, &input, &term, {0, 0}, NULL, {0}};
}

static void check_points_are_even(void)
{
    int counts[16][16] = {{0}};
    for (uint32_t k = 0; k < N_DRAWS; k++)
        counts[(int)(16 * blsm_point(1, 0, k))][(int)(16 * blsm_point(1, 1, k))]++;
    double chi_squared = 0;
    for (int i = 0; i < 16; i++) {
        int total = 0;
        for (int j = 0; j < 16; j++)
            total += counts[i][j], chi_squared += pow(counts[i][j] - 16, 2) / 16;
        CHECK(total == N_DRAWS / 16);
    }
    CHECK(chi_squared < 225 + 4 * sqrt(2 * 225));
}

static void check_model(double grain)
{
    blsm_nested_model of_symbols = even_model(2, in_order + 1);
    const int32_t middle[] = {2, 1, 3};
    blsm_nested_model of_waits = even_model(4, middle);
    blsm_bins bins = {4, (double[]){0, 2, 10}, grain, 2, 1};
    blsm_moment moments[2];
    blsm_trace_moments((double[]){NAN, 3}, (double[]){100, 103}, (int64_t[]){2}, 1, true, 1,
                       moments);
    CHECK(moments[1].clock == 100 && moments[1].age == 0 && isnan(moments[1].sizes[0]));
    blsm_new_cases cases = {1, (int32_t[]){BLSM_START, 2, 2}, (int32_t[]){2},
                            .moments = moments + 1};
    blsm_arena arena = {0};
    blsm_reader symbols, waits;
    blsm_reader_init(&symbols, &arena, &of_symbols, 102, 3);
    blsm_reader_init(&waits, &arena, &of_waits, 102, 3);
    blsm_event_model model = {&symbols, &waits, &bins, END};

    double quantiles[3], log_density, p_value, mass = 0.25;
    CHECK(!blsm_wait_quantiles(&model, &cases, &cases, (double[]){0.2, 0.5, 0.75}, 3, quantiles,
                               &monitor));
    CHECK(quantiles[0] == 0 && fabs(quantiles[1] - 2) < 1e-6 && fabs(quantiles[2] - 10) < 1e-6);
    for (double step = grain ? grain : 0.01, wait = grain ? step : step / 2; wait < 22 + step / 4;
         wait += step) {
        CHECK(!blsm_wait_scores(&waits, &bins, &cases, &wait, NULL, &log_density, &p_value,
                                &monitor));
        CHECK_CLOSE(p_value, 1 - mass, 1e-3);
        mass += step * exp(log_density);
    }
    CHECK_CLOSE(mass, 1 - 0.25 / 4, 1e-4); /* the tail falls with the square of 2 + wait */

    static int32_t lengths[N_DRAWS];
    blsm_request request = {1,    N_DRAWS,        100,  INFINITY, (double[]){10},
                            true, (int64_t[]){0}, NULL, 0};
    blsm_futures futures = {.lengths = memset(lengths, 0, sizeof lengths)};
    CHECK(!blsm_simulate(&model, &cases, &cases, &request, &futures, &monitor));
    int n_late = 0;
    for (size_t draw = 0, event = 0; draw < N_DRAWS; event += (size_t)lengths[draw++]) {
        CHECK(futures.classes[event] != END && futures.times[event] > 0);
        n_late += futures.times[event] > 12;
    }
    CHECK_CLOSE(n_late / (double)N_DRAWS, 0.25, 1e-3);
    CHECK_CLOSE(futures.n_events / (double)N_DRAWS, 3, 0.07); /* 3 errors of plain draws */
    blsm_futures_free(&futures);

    request.most_steps = 2;
    futures.lengths = memset(lengths, 0, sizeof lengths);
    CHECK(!blsm_simulate(&model, &cases, &cases, &request, &futures, &monitor) && lengths[0] == -1);
    blsm_futures_free(&futures);
    blsm_arena_free(&arena);
}

int main(void)
{
    blsm_tabulate_integral(table);
    check_points_are_even();
    check_model(0);
    check_model(1);
    return 0;
}
