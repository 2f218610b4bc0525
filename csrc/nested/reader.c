#include "reader.h"

blsm_reader blsm_reader_in(blsm_arena *arena, const blsm_nested_model *model)
{
    return (blsm_reader){.model = model,
                         .history = blsm_placed_in(arena, &model->history),
                         .choices = BLSM_NEW(arena, blsm_choice, model->tree.n_symbols),
                         .stamps = BLSM_NEW(arena, uint32_t, model->tree.n_symbols)};
}

void blsm_stand_before(blsm_reader *reader, const blsm_new_cases *cases, size_t number)
{
    reader->stamp +=
        blsm_place(&reader->model->history, cases->codes, cases->places[number], &reader->history);
}

blsm_logit blsm_read_logit(const blsm_reader *reader, blsm_branch branch)
{
    const blsm_tree_term *term = &reader->model->history;
    return blsm_tree_logit(term, &reader->history, branch.fork, term->keys.order);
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
