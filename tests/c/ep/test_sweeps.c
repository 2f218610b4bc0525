/* Every kernel of every instruction set on a small tree, where the sanitizers can watch them. */
#include <string.h>

#include "ep/layout.h"
#include "ep/queries.h"
#include "ep/sweep.h"
#include "problem.h"
#include "tables.h"

#define N_DRAWS 16

static problem p;
static int32_t slot_of_group[CAPACITY], slot_of_site[N_CASES], chunks[2 * N_CASES + 6];

/* Every group has variance 1, and the chunks are tiny, so that there are many. */
static blsm_ep_graph make_graph(size_t lanes, int32_t *n_chunks, blsm_arena *arena)
{
    int32_t first_site[N_CASES + 1] = {0}, leaf[N_CASES], response[N_CASES], n_sites = 0;
    int32_t n_classes = p.model.n_classes;
    float weight[N_CASES];
    for (int32_t i = 0; i < p.model.n_leaves * n_classes; i++) {
        if (p.model.counts[i]) {
            leaf[n_sites] = i / n_classes;
            response[n_sites] = i % n_classes;
            weight[n_sites++] = (float)p.model.counts[i];
        }
        first_site[i / n_classes + 1] = n_sites;
    }
    blsm_ep_tree tree = {p.tree.n_groups,
                         n_sites,
                         p.tree.parent,
                         p.tree.first_leaf,
                         p.tree.end_leaf,
                         first_site,
                         weight,
                         (int32_t)lanes,
                         3};
    blsm_ep_layout layout = {slot_of_group, slot_of_site, chunks, 0};
    CHECK(blsm_ep_lay_out(&tree, &layout) == 0);
    *n_chunks = layout.n_chunks;

    static const float variances[] = {0, 1};
    size_t n_inner = (size_t)chunks[2 * *n_chunks], n_blocks = (size_t)chunks[2 * *n_chunks + 1];
    size_t n_slots = n_blocks * lanes, size = (size_t)n_classes * lanes;
    int32_t *parent = BLSM_NEW(arena, int32_t, n_slots), *span = BLSM_NEW(arena, int32_t, n_slots);
    int32_t *group = BLSM_NEW(arena, int32_t, n_slots),
            *responses = BLSM_NEW(arena, int32_t, n_slots);
    float *weights = BLSM_NEW(arena, float, n_slots);
    blsm_ep_graph graph = {
        (size_t)n_classes,     n_inner,          n_blocks, &tables, parent, span, group, variances,
        .response = responses, .weight = weights};
    float **by_slot[] = {&graph.gradient, &graph.curvature, &graph.shift, &graph.log_z,
                         &graph.change};
    for (int i = 0; i < 5; i++)
        *by_slot[i] = BLSM_NEW(arena, float, n_slots);
    graph.absent = BLSM_NEW(arena, uint8_t, (size_t)n_classes);
    graph.messages = BLSM_NEW(arena, float, n_blocks * size * BLSM_EP_MESSAGE_ROWS);
    graph.beliefs = BLSM_NEW(arena, float, n_inner * size * BLSM_EP_BELIEF_ROWS);
    for (size_t i = 0; i < n_blocks * size; i++)
        graph.messages[i / lanes * lanes * BLSM_EP_MESSAGE_ROWS + i % lanes] = 1;
    for (size_t i = 0; i < size; i++)
        graph.beliefs[(i / lanes * BLSM_EP_BELIEF_ROWS + BLSM_EP_DIAGONAL) * lanes + i % lanes] =
            1e10f;
    for (size_t slot = 0; slot < n_slots; slot++)
        weights[slot] = 1;
    for (int32_t g = 0; g < p.tree.n_groups; g++) {
        for (int32_t i = 0; blsm_is_leaf(&p.model, g) && i < n_sites; i++)
            if (leaf[i] == p.tree.first_leaf[g]) {
                parent[slot_of_site[i]] = slot_of_group[g];
                responses[(size_t)slot_of_site[i] - n_inner * lanes] = response[i];
                weights[(size_t)slot_of_site[i] - n_inner * lanes] = weight[i];
            }
        int32_t slot = slot_of_group[g];
        parent[slot] = g ? slot_of_group[p.tree.parent[g]] : 0;
        span[slot] = 1;
        group[slot] = g;
        CHECK((size_t)parent[slot] / lanes < (size_t)slot / lanes);
    }
    return graph;
}

static void pass(const blsm_ep_graph *graph, const blsm_ep_kernels *kernels, int32_t n_chunks,
                 blsm_ep_task task)
{
    blsm_monitor monitor = {0};
    double totals[(N_CASES + 2) * BLSM_EP_TOTALS];
    blsm_ep_clear_top(graph, kernels, chunks);
    CHECK(!blsm_ep_up(graph, kernels, (blsm_ep_stretch){chunks, 1, n_chunks}, 1, &monitor));
    CHECK(!blsm_ep_up(graph, kernels, (blsm_ep_stretch){chunks, 0, 1}, 1, &monitor));
    CHECK(!blsm_ep_down(graph, kernels, (blsm_ep_stretch){chunks, 0, n_chunks},
                        (blsm_ep_descent){.task = task, .damping = 0.8f}, totals, &monitor));
}

/* A message's slope at given logits is the same before and after. */
static void test_moving_offsets(blsm_ep_graph graph, const blsm_ep_kernels *kernels,
                                blsm_arena *arena)
{
    size_t lanes = kernels->lanes, n_classes = graph.n_classes;
    size_t n_values = (graph.n_blocks - graph.n_inner) * lanes * n_classes;
    float *means = BLSM_NEW(arena, float, n_values);
    float *before = BLSM_NEW(arena, float, BLSM_EP_MESSAGE_ROWS *n_values);
    const float *after = graph.messages + graph.n_inner * n_classes * BLSM_EP_MESSAGE_ROWS * lanes;
    memcpy(before, after, n_values * BLSM_EP_MESSAGE_ROWS * sizeof *before);
    graph.offsets = BLSM_NEW(arena, float, BLSM_EP_OFFSET_ROWS *n_values);
    for (int turn = 0; turn < 2; turn++) {
        for (size_t i = 0; i < n_values; i++)
            means[i] = (float)sin((double)i + turn);
        blsm_ep_move_offsets(&graph, kernels, means);
    }
    for (size_t i = 0; i < n_values; i++) {
        size_t site = i / n_classes, line = site / lanes * n_classes + i % n_classes;
        size_t h = line * BLSM_EP_MESSAGE_ROWS * lanes + site % lanes, slope = h + lanes;
        CHECK(graph.offsets[line * BLSM_EP_OFFSET_ROWS * lanes + site % lanes] == means[i]);
        CHECK_CLOSE(after[slope] + after[h] * means[i], before[slope], 1e-5);
    }
}

/* Returns a leave-one-out probability, on which the instruction sets must agree. */
static double test_kernels(const blsm_ep_kernels *kernels)
{
    blsm_arena arena = {0};
    blsm_monitor monitor = {0};
    int32_t n_chunks;
    blsm_ep_graph graph = make_graph(kernels->lanes, &n_chunks, &arena);
    CHECK(n_chunks > 2);
    for (int sweep = 0; sweep < 30; sweep++)
        pass(&graph, kernels, n_chunks, BLSM_EP_UPDATE);
    pass(&graph, kernels, n_chunks, BLSM_EP_REFRESH);

    double left_out[MAX_CLASSES];
    size_t site = (size_t)slot_of_site[0] - graph.n_inner * kernels->lanes;
    CHECK(!blsm_ep_predict(&graph, kernels, &(blsm_ep_rows){1, slot_of_site, 0, 0, 0, 0}, left_out,
                           &monitor));
    CHECK_CLOSE(log(left_out[graph.response[site]]), graph.log_z[site], 0.02);

    float ones[(MAX_CLASSES + 1) * N_DRAWS], log_odds[MAX_CLASSES * N_DRAWS];
    for (size_t i = 0; i < sizeof ones / sizeof *ones; i++)
        ones[i] = 1;
    uint8_t *seen = BLSM_NEW(&arena, uint8_t, graph.n_inner * kernels->lanes * graph.n_classes);
    blsm_ep_find_seen(&graph, kernels, seen);
    blsm_ep_spread spread = {N_DRAWS, ones, ones, ones, ones, seen, 1.6f};
    CHECK(!blsm_ep_predict_draws(&graph, kernels,
                                 &(blsm_ep_rows){1, slot_of_site, ones, ones, ones, 0}, &spread,
                                 log_odds, &monitor));
    double total = 0, log_likelihood;
    for (size_t k = 0; k < graph.n_classes; k++)
        total += 1 / (1 + exp(-log_odds[k * N_DRAWS]));
    CHECK_CLOSE(total, 1, 1e-5);

    float *scores = BLSM_NEW(&arena, float, graph.n_blocks * kernels->lanes);
    CHECK(!blsm_ep_score(&graph, kernels, 1.6f, scores, &monitor));
    for (int32_t g = 0; g < p.tree.n_groups; g++)
        CHECK(scores[slot_of_group[g]] >= -1);

    int32_t *blocks = BLSM_NEW(&arena, int32_t, graph.n_blocks);
    for (size_t block = 0; block < graph.n_blocks; block++)
        blocks[block] = (int32_t)block;
    blsm_ep_selection all = {graph.n_blocks, graph.n_inner, 1, blocks, graph.parent,
                             graph.span,     slot_of_group};
    blsm_ep_draws draws = {1, 2, &(uint64_t){7}, graph.variances, 1, ones, &log_likelihood};
    CHECK(!blsm_ep_draw(&graph, kernels, &all, &draws, &monitor));
    CHECK(log_likelihood < 0 && log_likelihood > -10 * N_CASES);
    test_moving_offsets(graph, kernels, &arena);
    blsm_arena_free(&arena);
    return left_out[0];
}

int main(int n_arguments, char **arguments)
{
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    read_tables(n_arguments, arguments);
    for (int i = 0; i < 12; i++) {
        make_problem(&p, 2 + i % (MAX_CLASSES - 1), BLSM_GAUSSIAN, i % 2, &rng);
        double portable = test_kernels(blsm_ep_kernels_for(BLSM_PORTABLE));
        for (blsm_instruction_set set = BLSM_AVX2; set <= blsm_fastest_instruction_set(); set++)
            CHECK_CLOSE(test_kernels(blsm_ep_kernels_for(set)), portable, 1e-4);
    }
    return 0;
}
