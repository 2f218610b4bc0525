/* A whole small fit, from the symbol tree to predictions, with each instruction set. */
#include <string.h>

#include "check.h"
#include "nested/candidates.h"
#include "nested/predict.h"
#include "nested/simulate.h"
#include "nested/sweep.h"
#include "random.h"
#include "sources.h"

enum { N = 4000, K = 5, N_CODES = K + BLSM_FIRST_CODE, ORDER = 3, DEPTH = 2, N_SHARDS = 3 };

static int32_t codes[N + 1], offsets[N], responses[N];
static int32_t symbol_at[K] = {0, 1, 2, 3, 4}, rank_of[K], middle[K - 1], path_length[K];
static blsm_quad table[BLSM_INTEGRAL_SIZE];
static blsm_monitor monitor;
static const blsm_keys keys = {codes, N_CODES, ORDER};
static const float shares[2 * (K - 1)] = {0.5f, 0.5f, 0.2f, 0.2f, 0.2f, 0.2f, 0.2f, 0.2f};
static const blsm_symbol_tree tree = {K, symbol_at, rank_of, middle, path_length, shares, 0};

static double truth(int32_t last, int32_t next) { return 0.08 + 0.6 * (next == (last + 1) % K); }

static void make_data(void)
{
    uint64_t state = 1;
    int64_t start[K + 1] = {0};
    int32_t column[K * K], forks[3 * (K - 1)];
    float count[K * K] = {0};
    double size[K] = {0};
    codes[0] = BLSM_START;
    for (int32_t i = 0, last = 0; i < N; last = responses[i++]) {
        bool follows = generator_double(&state) < 0.6;
        responses[i] = follows ? (last + 1) % K : (int32_t)(generator_uint32(&state) % K);
        codes[offsets[i] = i + 1] = BLSM_FIRST_CODE + responses[i];
        count[responses[i] * K + last]++;
        size[responses[i]]++;
    }
    for (int i = 0; i < K * K; i++)
        column[i] = i % K, start[i / K + 1] = i + 1;
    blsm_neighbours neighbours = {K, start, column, count, size};
    CHECK(
        !blsm_grow_symbol_tree(&neighbours, blsm_whole_tree(K), K, 0, symbol_at, middle, &monitor));
    CHECK(blsm_list_forks(middle, K, forks) && (middle[0] == 2 || middle[0] == 3));
    for (int32_t rank = 0; rank < K; rank++) {
        rank_of[symbol_at[rank]] = rank;
        for (int fork = 0; fork < K - 1; fork++)
            path_length[rank] += forks[3 * fork] <= rank && rank < forks[3 * fork + 1];
    }
    CHECK(!blsm_list_forks((int32_t[]){2, 1, 2, 4}, K, forks));
}

static void check_answers(const blsm_nested_model *model)
{
    static double rows[N * K], logs[N], best[N], bounds[2 * K], draws[BLSM_MAX_PATH * 64];
    static int32_t likeliest[N];
    static uint8_t hits[N];
    blsm_new_cases cases = {.n = N, .codes = codes, .offsets = offsets};
    blsm_arena arena = {0};
    blsm_reader reader;
    blsm_reader_init(&reader, &arena, model, N, 0);
    CHECK(!blsm_nested_rows(&reader, &cases, rows, &monitor));
    CHECK(!blsm_nested_scores(&reader, &cases, responses, NULL,
                              (blsm_scores){.log_probabilities = logs, .hits = hits}, &monitor));
    CHECK(!blsm_nested_top(&reader, &cases, NULL, false, 1, likeliest, best, &monitor));
    for (int i = 1; i < N; i++) {
        for (int k = 0; k < K; k++)
            CHECK_CLOSE(rows[i * K + k], truth(responses[i - 1], k), 0.06); /* 3.5 errors */
        CHECK_CLOSE(logs[i], log(rows[i * K + responses[i]]), 1e-12);
        CHECK(best[i] == rows[i * K + likeliest[i]] && hits[i] == (likeliest[i] == responses[i]));
    }
    uint64_t state = 2;
    bitgen_t rng = test_generator(&state);
    for (size_t i = 0; i < sizeof draws / sizeof *draws; i++)
        draws[i] = blsm_normal(&rng);
    cases = (blsm_new_cases){.n = 1, .codes = codes, .offsets = offsets + 9};
    CHECK(!blsm_nested_intervals(&reader, &cases, 0.9, draws, 64, bounds, &monitor));
    for (int k = 0; k < K; k++)
        CHECK(bounds[2 * k] < rows[9 * K + k] && rows[9 * K + k] < bounds[2 * k + 1]);
    blsm_arena_free(&arena);
}

/* A symbol that was seldom repeated now always is, and the table grows from nothing. */
static void check_learning(const blsm_nested_kernels *kernels, const blsm_frozen_tree *history)
{
    static int32_t same[N + 1], zeros[N];
    static double lessons[N], logs[N];
    for (int i = 0; i < N; i++)
        same[i + 1] = BLSM_FIRST_CODE, lessons[i] = 1;
    same[0] = BLSM_START;
    blsm_table settled = {0}, recent = {0};
    blsm_input input = {.source = source_named(kernels, "history"), .width = ORDER};
    blsm_nested_model model = {tree,   table, kernels, 1, &input, &(blsm_term){.tree = history},
                               {0, 0}, NULL,  {0}};
    model.learnt = (blsm_learnt){&settled, &recent, 0, (const int32_t[]){0, 1, 2, 3}};
    blsm_new_cases cases = {.n = N, .codes = same, .offsets = offsets};
    blsm_scores scores = {.log_probabilities = logs};
    blsm_arena arena = {0};
    blsm_reader reader;
    blsm_reader_init(&reader, &arena, &model, N, 0);
    CHECK(!blsm_nested_scores(&reader, &cases, zeros, lessons, scores, &monitor));
    CHECK(recent.n_cases == N && logs[1] < log(0.2) && logs[N - 1] > log(0.8));
    /* Settled, the same entries give the same answers. */
    double answers[2];
    cases = (blsm_new_cases){.n = 1, .codes = same, .offsets = offsets + 9};
    for (int i = 0; i < 2; i++) {
        blsm_reader_init(&reader, &arena, &model, N, 0);
        scores.log_probabilities = answers + i;
        CHECK(!blsm_nested_scores(&reader, &cases, zeros, NULL, scores, &monitor));
        CHECK(blsm_table_add(&settled, recent.slots, recent.n_slots, recent.n_used));
        blsm_table_free(&recent);
        recent = (blsm_table){0};
    }
    CHECK(answers[0] == answers[1]);
    blsm_table_free(&settled);
    blsm_arena_free(&arena);
}

/* Beside the history: the repeats, the recent past and a given column, which all add a little. */
static void check_answers_with_effects(const blsm_nested_kernels *kernels,
                                       const blsm_frozen_tree *history)
{
    enum { WIDTH = 16, N_TERMS = 4, N_PARTS = ORDER + N_TERMS - 1, N_NEW = 300 };
    static float numbers[2 * WIDTH + K * K], means[WIDTH], variances[WIDTH];
    static int8_t given[N_NEW][WIDTH];
    static int32_t new_codes[N_NEW + 1] = {BLSM_START}, drawn[N_NEW];
    static double rows[N_NEW * K], logs[N_NEW], squares[N_NEW * N_PARTS];
    for (int i = 0; i < WIDTH; i++)
        numbers[WIDTH + i] = 1, means[i] = 0.01f, variances[i] = 0.001f;
    for (int k = 0; k < K; k++)
        numbers[2 * WIDTH + k * K + k] = 1;
    memset(given, BLSM_UNIT, sizeof given);
    blsm_input inputs[N_TERMS] = {
        {.source = source_named(kernels, "history"), .width = ORDER},
        {source_named(kernels, "repeats"), WIDTH, (int32_t[]){1}, NULL},
        {source_named(kernels, "recent"), WIDTH, (int32_t[]){K}, numbers},
        {.width = WIDTH},
    };
    blsm_term effect = {.coefficients = {(int32_t[K - 1]){0, 0, -1, 0}, means, variances}};
    blsm_term terms[N_TERMS] = {{.tree = history}, effect, effect, effect};
    blsm_nested_model model = {tree, table, kernels, N_TERMS, inputs, terms, {0, 0}, NULL, {0}};
    blsm_new_cases cases = {.n = N_NEW, .codes = new_codes, .offsets = offsets};
    cases.rows = (const char *[N_TERMS]){[N_TERMS - 1] = (const char *)given};
    blsm_arena arena = {0};
    blsm_reader reader;
    blsm_reader_init(&reader, &arena, &model, N_NEW, 10);
    blsm_keep_logits(&reader, &arena);
    const int32_t limits[BLSM_PERIODS] = {3, 3, 3};
    blsm_request request = {N_NEW,          3,      N_NEW, INFINITY, (double[]){NAN}, true,
                            (int64_t[]){4}, limits, 3};
    blsm_futures futures = {.lengths = (int32_t[3]){0}};
    CHECK(!blsm_simulate(&(blsm_event_model){&reader, NULL, NULL, -1}, &cases, NULL, &request,
                         &futures, &monitor));
    CHECK(futures.n_events == 3 * N_NEW);
    int n_following = 0;
    for (int i = 0; i < N_NEW; i++) {
        new_codes[i + 1] = BLSM_FIRST_CODE + (drawn[i] = futures.classes[2 * N_NEW + i]);
        n_following += i && drawn[i] == (drawn[i - 1] + 1) % K;
    }
    blsm_futures_free(&futures);
    blsm_reader_init(&reader, &arena, &model, N_NEW, 0);
    CHECK_CLOSE(n_following / (N_NEW - 1.0), truth(0, 1), 0.1); /* 3.7 errors */
    CHECK(!blsm_nested_rows(&reader, &cases, rows, &monitor));
    CHECK(!blsm_nested_scores(&reader, &cases, drawn, NULL,
                              (blsm_scores){.log_probabilities = logs}, &monitor));
    CHECK(!blsm_nested_parts(&reader, &cases, drawn, squares, &monitor));
    for (int i = 0; i < N_NEW; i++) {
        CHECK_CLOSE(logs[i], log(rows[i * K + drawn[i]]), 1e-12);
        double n_forks = squares[(i + 1) * N_PARTS - 1] / (0.16 * 0.16); /* that have the column */
        CHECK(n_forks > 0.999);
        CHECK_CLOSE(n_forks, round(n_forks), 1e-4);
    }
    blsm_arena_free(&arena);
}

static void check_fit(blsm_instruction_set set)
{
    /* Histories that end with class 0 pass through a second node. */
    int32_t route[2 * N_CODES] = {~0, ~0, 1, ~0, ~1, ~1, ~1, ~2, ~2, ~2, ~2, ~2, ~2, ~2};
    int32_t node_of[N_SHARDS] = {0, 0, 1};
    blsm_trunk trunk = {2, K - 1, N_CODES, (int32_t[]){0, 0}, (int32_t[]){0, 2}, route};
    blsm_code_factors by_code[N_CODES];
    for (int code = 0; code < N_CODES; code++)
        by_code[code] = (blsm_code_factors){1, 1};
    blsm_scales scales = {ORDER,
                          DEPTH,
                          (float[]){2, 2, 1e-3f, 1e-3f},
                          (float[]){0, 0, 0, 1e-3f},
                          by_code,
                          (float[]){1, 1, 1, 1}};
    const blsm_nested_kernels *kernels = blsm_nested_kernels_for(set);

    static int32_t dealt[N];
    int64_t ends[N_SHARDS + 1] = {0};
    blsm_deal_cases(&trunk, codes, offsets, N, N_SHARDS, ends + 1, dealt);
    for (int i = 0; i < N; i++)
        dealt[i] = offsets[dealt[i]];
    blsm_arena arena = {0};
    blsm_forest forests[N_SHARDS];
    void *scratch[N_SHARDS];
    for (int s = 0; s < N_SHARDS; s++) {
        blsm_shard_cases cases = {
            (size_t)(ends[s + 1] - ends[s]), dealt + ends[s], NULL, node_of[s], NULL, NULL, NULL};
        CHECK(!blsm_forest_init(forests + s, &keys, DEPTH, &tree, cases, &monitor));
        forests[s].messages = BLSM_NEW(&arena, blsm_pair, forests[s].n_sites);
        scratch[s] = BLSM_NEW(&arena, char, blsm_scratch_size(forests + s));
        blsm_start_messages(forests + s);
    }
    blsm_pair beliefs[2][K - 1];
    blsm_derivatives by_order[ORDER + 1], own[N_CODES], carry[N_CODES], by_fork[K - 1];
    blsm_evidence evidence = {by_order, own, carry, by_fork};
    for (int sweep = 0; sweep <= 20; sweep++) {
        double from_below[2][2 * (K - 1)] = {{0}};
        memset(by_order, 0, sizeof by_order), memset(by_fork, 0, sizeof by_fork);
        memset(own, 0, sizeof own), memset(carry, 0, sizeof carry);
        for (int s = 0; s < N_SHARDS; s++) {
            blsm_forest_up(forests + s, &scales, kernels, scratch[s]);
            blsm_add_messages(forests + s, from_below[node_of[s]]);
        }
        CHECK(!blsm_solve_trunk(&trunk, &scales, (const uint8_t[]){1, 1}, BLSM_UP | BLSM_DOWN,
                                (double *)from_below, (blsm_pair *)beliefs, &evidence));
        blsm_down_pass pass = {.learns = true, .damping = sweep < 20 ? 0.8f : 0, .table = table};
        for (int s = 0; s < N_SHARDS; s++) {
            blsm_forest_down(forests + s, &scales, beliefs[node_of[s]], &pass, kernels, scratch[s]);
            blsm_add_evidence(forests + s, ORDER, &evidence);
            CHECK(sweep < 19 || forests[s].residual < 1e-4);
        }
    }
    /* To raise every order's scale is to raise every fork's. */
    double difference = by_order[1].slope + by_order[2].slope + by_order[3].slope;
    for (int fork = 0; fork < K - 1; fork++)
        difference -= by_fork[fork].slope;
    CHECK_CLOSE(difference, 0, 5e-3);

    blsm_trie tries[N_SHARDS];
    double from_tries[2][2 * (K - 1)] = {{0}};
    for (int s = 0; s < N_SHARDS; s++) {
        size_t n_leaves = forests[s].patterns.n_leaves, n = blsm_count_entries(forests + s);
        blsm_leaves leaves = {n_leaves,
                              n,
                              BLSM_NEW(&arena, int32_t, n_leaves),
                              BLSM_NEW(&arena, int32_t, n_leaves),
                              BLSM_NEW(&arena, int32_t, n),
                              BLSM_NEW(&arena, blsm_pair, n)};
        blsm_list_leaves(forests + s, &leaves);
        blsm_forest_free(forests + s);
        CHECK(blsm_trie_init(tries + s, &leaves, &keys, &scales, K - 1, ORDER, &monitor) ==
              BLSM_NO_TRIE);
        blsm_trie_free(tries + s);
        CHECK(!blsm_trie_init(tries + s, &leaves, &keys, &scales, K - 1, node_of[s], &monitor));
        blsm_add_root_messages(tries + s, from_tries[node_of[s]]);
    }
    blsm_pair frozen_beliefs[2][K - 1];
    CHECK(!blsm_solve_trunk(&trunk, &scales, (const uint8_t[]){1, 1}, BLSM_UP | BLSM_DOWN,
                            (double *)from_tries, (blsm_pair *)frozen_beliefs, NULL));
    for (int fork = 0; fork < K - 1; fork++)
        CHECK_CLOSE(frozen_beliefs[1][fork][0], beliefs[1][fork][0], 1e-4);
    float from_below[2][2 * (K - 1)];
    for (int i = 0; i < 4 * (K - 1); i++)
        from_below[i / (2 * (K - 1))][i % (2 * (K - 1))] = (float)((double *)from_tries)[i];
    blsm_frozen_tree history = {scales, trunk, (blsm_pair *)frozen_beliefs, tries,
                                (blsm_pair *)from_below};
    blsm_input input = {.source = source_named(kernels, "history"), .width = ORDER};
    check_answers(&(blsm_nested_model){
        tree, table, kernels, 1, &input, &(blsm_term){.tree = &history}, {0, 0}, NULL, {0}});
    check_learning(kernels, &history);
    check_answers_with_effects(kernels, &history);
    for (int s = 0; s < N_SHARDS; s++)
        blsm_trie_free(tries + s);
    blsm_arena_free(&arena);
}

static void check_candidates(void)
{
    static int32_t sorted[N];
    blsm_candidate found[K];
    size_t n = K;
    CHECK(!blsm_find_candidates(&keys, offsets, NULL, N, 1, sorted, found, &n, &monitor) && n == K);
    for (int i = 0; i < K; i++)
        CHECK(found[i].order == 1 && found[i].wider_end == N && found[i].gain > 300);
}

int main(void)
{
    blsm_tabulate_integral(table);
    CHECK_CLOSE(blsm_choice_log_odds(table, -1.234, 0), -1.234, 1e-6);
    CHECK(isfinite(blsm_choice_log_odds(table, NAN, NAN)));
    make_data();
    check_candidates();
    for (int set = 0; set <= (int)blsm_fastest_instruction_set(); set++)
        check_fit((blsm_instruction_set)set);
    return 0;
}
