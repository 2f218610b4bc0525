#include "describe.h"

void blsm_move_to(blsm_bookmark *bookmark, const int32_t *next, int32_t reach)
{
    const int32_t *from = next;
    bool may_go_on = reach == INT32_MAX;
    while (!blsm_opens(from[-1]) && next - from < reach && !(may_go_on && from == bookmark->next))
        from--;
    if (!may_go_on || blsm_opens(from[-1]))
        blsm_past_open(&bookmark->past, blsm_opens(from[-1]) ? from[-1] : BLSM_NO_PAST);
    while (from < next)
        blsm_past_read(&bookmark->past, *from++, false);
    bookmark->next = next;
}

int blsm_describe(const blsm_design *design, const blsm_symbol_tree *tree,
                  blsm_training_cases cases, const blsm_nested_kernels *kernels, int8_t *recent,
                  int8_t *repeats, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    blsm_bookmark bookmark = {0};
    blsm_past_init(&bookmark.past, &arena, design, tree, cases.room, 0);
    for (size_t i = 0; i < cases.n && !arena.failed && !blsm_stopped_after(monitor, 200); i++) {
        blsm_move_to(&bookmark, cases.codes + cases.places[i], INT32_MAX);
        if (design->n_sums)
            kernels->recent_features(&bookmark.past, recent + i * (size_t)design->n_sums);
        if (!design->repeats)
            continue;
        blsm_past_recall(&bookmark.past);
        int32_t rank = tree->rank_of[cases.codes[cases.places[i]] - BLSM_FIRST_CODE];
        for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);
             at = blsm_towards(tree->middle, at, rank))
            kernels->repeat_features(&bookmark.past, at,
                                     repeats + (size_t)*cases.numbers++ * BLSM_N_REPEATS);
    }
    return blsm_finish(&arena, monitor);
}

void blsm_list_positions(const int32_t *codes, const int32_t *places, size_t n, int32_t longest,
                         int32_t *rows)
{
    for (int32_t place = 0, opening = 0; n; place++) {
        opening = blsm_opens(codes[place]) ? place : opening;
        if (place == *places) {
            blsm_position_keys(codes[place - 1], place - opening, longest, rows);
            rows[BLSM_POSITION_KEYS] = codes[place];
            rows += BLSM_POSITION_KEYS + 1, places++, n--;
        }
    }
}
