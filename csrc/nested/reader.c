#include "reader.h"

#include <string.h>

void blsm_reader_init(blsm_reader *reader, blsm_arena *arena, const blsm_nested_model *model,
                      int32_t longest, int32_t most_supposed)
{
    const blsm_design *design = &model->design;
    *reader = (blsm_reader){.model = model,
                            .history = blsm_placed_in(arena, &model->history),
                            .position = blsm_placed_in(arena, &model->position),
                            .recent = BLSM_NEW(arena, int8_t, design->n_sums),
                            .covariates = BLSM_NEW(arena, int8_t, model->covariates.width),
                            .choices = BLSM_NEW(arena, blsm_choice, model->tree.n_symbols),
                            .stamps = BLSM_NEW(arena, uint32_t, model->tree.n_symbols)};
    int32_t reach = blsm_remembers(design) ? longest : model->history.keys.order;
    blsm_past_init(&reader->bookmark.past, arena, design, &model->tree, reach + most_supposed,
                   most_supposed);
}

/* Brings the past to a case, and returns whether it had to move. Paths that open alike come one
 * after another, so only the symbols in which they differ are taken back. */
static bool read_up_to(blsm_reader *reader, const blsm_new_cases *cases, size_t number)
{
    const blsm_nested_model *model = reader->model;
    blsm_past *past = &reader->bookmark.past;
    const int32_t *next = cases->codes + cases->places[number];
    const int32_t *before = past->codes + 1 + past->length - past->n_undoable;
    int32_t n = (int32_t)cases->n_supposed, kept = 0;
    const int32_t *supposed = n ? cases->supposed + number * (size_t)n : NULL;
    bool has_moved = next != reader->bookmark.next;
    while (!has_moved && kept < n && kept < past->n_undoable && before[kept] == supposed[kept])
        kept++;
    if (!has_moved && kept == n && kept == past->n_undoable)
        return false;
    while (past->n_undoable > kept)
        blsm_past_undo(past);
    if (has_moved)
        blsm_move_to(&reader->bookmark, next,
                     blsm_remembers(&model->design) ? INT32_MAX : model->history.keys.order);
    while (kept < n)
        blsm_past_read(past, supposed[kept++], true);
    return true;
}

void blsm_stand_before(blsm_reader *reader, const blsm_new_cases *cases, size_t number)
{
    const blsm_nested_model *model = reader->model;
    const blsm_design *design = &model->design;
    blsm_past *past = &reader->bookmark.past;
    bool is_new = false;
    if (!blsm_remembers(design) && !cases->n_supposed) {
        is_new = blsm_place(&model->history, cases->codes, cases->places[number], &reader->history);
    } else if (read_up_to(reader, cases, number)) {
        is_new = blsm_place(&model->history, past->codes, past->length + 1, &reader->history);
        is_new |= blsm_remembers(design);
        model->kernels->recent_features(past, reader->recent);
        if (design->repeats)
            blsm_past_recall(past);
    }
    if (design->longest) {
        int32_t keys[BLSM_POSITION_KEYS],
            step = past->codes[0] == BLSM_START ? past->length + 1 : 0;
        blsm_position_keys(past->codes[past->length], cases->steps ? cases->steps[number] : step,
                           design->longest, keys);
        is_new |= blsm_place(&model->position, keys, BLSM_POSITION_KEYS, &reader->position);
    }
    size_t width = model->covariates.width;
    if (width) {
        is_new |= memcmp(reader->covariates, cases->covariates + number * width, width) != 0;
        memcpy(reader->covariates, cases->covariates + number * width, width);
    }
    reader->stamp += is_new;
}

static blsm_logit weigh(const blsm_nested_model *model, const blsm_coefficients *term, int32_t fork,
                        const int8_t *features)
{
    if (!term->width || term->group[fork] < 0)
        return (blsm_logit){0, 0};
    size_t at = (size_t)term->group[fork] * term->width;
    blsm_pair found = model->kernels->weigh_features(features, term->width, term->means + at,
                                                     term->variances ? term->variances + at : NULL);
    return (blsm_logit){found[0], found[1]};
}

blsm_logit blsm_read_effect(const blsm_reader *reader, blsm_branch branch, blsm_effect effect)
{
    const blsm_nested_model *model = reader->model;
    int8_t features[BLSM_N_REPEATS];
    if (effect == BLSM_REPEATS && model->design.repeats) {
        model->kernels->repeat_features(&reader->bookmark.past, branch, features);
        return weigh(model, &model->repeats, branch.fork, features);
    }
    if (effect == BLSM_POSITION && model->design.longest)
        return blsm_tree_logit(&model->position, &reader->position, branch.fork,
                               BLSM_POSITION_KEYS);
    if (effect == BLSM_RECENT)
        return weigh(model, &model->recent, branch.fork, reader->recent);
    if (effect == BLSM_COVARIATES)
        return weigh(model, &model->covariates, branch.fork, reader->covariates);
    return (blsm_logit){0, 0};
}

blsm_logit blsm_read_logit(const blsm_reader *reader, blsm_branch branch)
{
    const blsm_tree_term *term = &reader->model->history;
    blsm_logit total = blsm_tree_logit(term, &reader->history, branch.fork, term->keys.order);
    for (int effect = 0; effect < BLSM_N_EFFECTS; effect++) {
        blsm_logit own = blsm_read_effect(reader, branch, (blsm_effect)effect);
        total = (blsm_logit){total.mean + own.mean, total.variance + own.variance};
    }
    return total;
}

blsm_choice blsm_read_choice(blsm_reader *reader, blsm_branch branch)
{
    blsm_choice *choice = reader->choices + branch.fork;
    if (reader->stamps[branch.fork] != reader->stamp) {
        blsm_logit logit = blsm_read_logit(reader, branch);
        double log_odds = blsm_choice_log_odds(reader->model->table, logit.mean, logit.variance);
        double odds = exp(-blsm_min(fabs(log_odds), 100)), likelier = 1 / (1 + odds);
        choice->of_side[log_odds > 0] = likelier;
        choice->of_side[!(log_odds > 0)] = odds * likelier;
        reader->stamps[branch.fork] = reader->stamp;
    }
    return *choice;
}
