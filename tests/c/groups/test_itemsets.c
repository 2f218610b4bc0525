#include "check.h"
#include "groups/itemsets.h"
#include "random.h"

enum { N_ROWS = 30, N_COLUMNS = 6, ORDER = 3 };

/* Every case has each choice of columns once, whether training has that pattern or not. */
static void test_matches_count_every_pattern(const blsm_rows *rows, bitgen_t *rng)
{
    blsm_set_table groups = {0}, members = {0}, found = {0};
    blsm_monitor monitor = {0};
    int32_t values[N_COLUMNS];
    for (int column = 0; column < N_COLUMNS; column++)
        values[column] = (int32_t)(4 * blsm_uniform(rng)) - 1;
    CHECK(blsm_itemsets_build(rows, 10000, 100000, &groups, &members, &monitor) == 0);
    CHECK((rows->compress ? groups : members).end[0] == N_ROWS);
    CHECK(blsm_itemsets_match(rows, &groups, values, 1, &found, &monitor) == 0);
    double choices[] = {1, 6, 15, 20};
    for (size_t o = 0; o <= ORDER; o++) {
        double total = 0;
        for (size_t set = 0; set < found.n_sets; set++) {
            int32_t group = found.items[2 * set + 1];
            double count = found.tallies[set * found.width + o];
            CHECK(group < 0 || count <= groups.tallies[(size_t)group * groups.width + o]);
            total += count;
        }
        CHECK(total == choices[o]);
    }
    blsm_set_table_free(&found);
    for (int limit = 0; limit < 2; limit++) {
        blsm_set_table_free(&groups);
        blsm_set_table_free(&members);
        CHECK(blsm_itemsets_build(rows, limit ? 10 : 10000, limit ? 100000 : 100, &groups, &members,
                                  &monitor) == BLSM_TOO_LARGE);
    }
    blsm_set_table_free(&groups);
    blsm_set_table_free(&members);
}

int main(void)
{
    uint64_t seed = 1;
    bitgen_t rng = test_generator(&seed);
    int32_t codes[N_COLUMNS * N_ROWS];
    double sizes[N_ROWS];
    for (int i = 0; i < 20; i++) {
        for (int j = 0; j < N_COLUMNS * N_ROWS; j++) {
            codes[j] = (int32_t)(3 * blsm_uniform(&rng));
            sizes[j % N_ROWS] = 1;
        }
        test_matches_count_every_pattern(
            &(blsm_rows){codes, sizes, N_ROWS, N_COLUMNS, ORDER, 1, i % 2}, &rng);
    }
    return 0;
}
