#include "problem.h"

static problem p;

static void test_training_cases_reach_their_own_leaves(bool compress, bitgen_t *rng)
{
    make_problem(&p, 2, BLSM_GAUSSIAN, compress, rng);
    int32_t first_child[CAPACITY + 1], children[CAPACITY], group[N_CASES], order[N_CASES], n = 0;
    for (int32_t g = 0; g <= p.tree.n_groups; g++) {
        first_child[g] = n;
        for (int32_t child = 0; child < p.tree.n_groups; child++)
            if (p.tree.parent[child] == g)
                children[n++] = child;
    }
    int32_t symbols[CAPACITY];
    for (int32_t i = 0; i + 1 < p.tree.n_groups; i++) {
        int32_t row = p.tree.example[children[i]], lag = p.tree.min_order[children[i]];
        symbols[i] = lag <= p.length[row] ? p.codes[p.end[row] - lag] : p.histories.padding;
    }
    blsm_tree_index index = {p.tree.max_order, p.tree.example, first_child, children, symbols};
    blsm_monitor monitor = {0};
    CHECK(blsm_tree_follow(&p.histories, &index, &p.histories, group, order, &monitor) == 0);
    for (int32_t i = 0; i < N_CASES; i++) {
        CHECK(order[i] == ORDER);
        CHECK(p.tree.first_leaf[group[i]] == p.leaf_of_case[i]);
        CHECK(p.tree.end_leaf[group[i]] == p.leaf_of_case[i] + 1);
    }
    CHECK(p.tree.end_leaf[0] == p.tree.n_leaves);
    CHECK(!compress || p.tree.n_groups < 2 * N_CASES);
}

static void test_a_full_tree_is_only_counted(bitgen_t *rng)
{
    make_problem(&p, 2, BLSM_GAUSSIAN, false, rng);
    int32_t a, b, c, d, e, f;
    blsm_tree small = {0, 0, &a, &b, &c, &d, &e, &f, p.leaf_of_case};
    blsm_monitor monitor = {0};
    CHECK(blsm_tree_build(&p.histories, N_SYMBOLS + 1, false, 1, &small, &monitor) == 0);
    CHECK(small.n_groups == p.tree.n_groups);
}

int main(void)
{
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    for (int i = 0; i < 20; i++)
        test_training_cases_reach_their_own_leaves(i % 2, &rng);
    test_a_full_tree_is_only_counted(&rng);
    return 0;
}
