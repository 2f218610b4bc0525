#include "reader.h"

#include <string.h>

#include "unknown.h"

#define MOST_KEPT 256 /* forks, or keys */

void blsm_reader_init(blsm_reader *reader, blsm_arena *arena, const blsm_nested_model *model,
                      int32_t longest, int32_t most_supposed)
{
    *reader = (blsm_reader){.model = model,
                            .states = BLSM_NEW(arena, blsm_term_state, model->n_terms),
                            .choices = BLSM_NEW(arena, blsm_choice, model->tree.n_symbols),
                            .stamps = BLSM_NEW(arena, uint32_t, model->tree.n_symbols)};
    for (size_t term = 0; term < model->n_terms && !arena->failed; term++) {
        const blsm_frozen_tree *tree = model->terms[term].tree;
        size_t n_bytes = (size_t)model->inputs[term].width * (tree ? sizeof(int32_t) : 1);
        reader->states[term] = (blsm_term_state){
            n_bytes, BLSM_NEW(arena, char, n_bytes), BLSM_NEW(arena, char, n_bytes),
            .path = tree ? blsm_new_path(arena, tree) : (blsm_path){0}};
    }
    blsm_past_init(&reader->past, arena, model->inputs, model->n_terms, &model->tree, longest,
                   most_supposed);
    if (model->counts)
        reader->unknown = blsm_new_unknown(arena, model);
}

void blsm_keep_logits(blsm_reader *reader, blsm_arena *arena)
{
    const blsm_nested_model *model = reader->model;
    size_t n_forks = (size_t)model->tree.n_symbols - 1;
    for (size_t term = 0; term < model->n_terms; term++) {
        size_t n_keys = (size_t)model->inputs[term].width;
        if (model->terms[term].tree && n_forks <= MOST_KEPT && n_keys <= MOST_KEPT)
            reader->states[term].memo = blsm_new_memo(arena, n_keys, n_forks);
    }
}

/* Brings the past to a case, and returns whether it had to move. Paths that open alike come one
 * after another, so only the symbols in which they differ are taken back. */
static bool read_up_to(blsm_past *past, const blsm_new_cases *cases, size_t number,
                       blsm_monitor *monitor)
{
    const int32_t *next = cases->codes + cases->offsets[number];
    const int32_t *before = past->codes + 1 + past->length - past->n_undoable;
    int32_t n = (int32_t)cases->n_supposed, kept = 0;
    const int32_t *supposed = n ? cases->supposed + number * (size_t)n : NULL;
    bool has_moved = next != past->next;
    while (!has_moved && kept < n && kept < past->n_undoable && before[kept] == supposed[kept])
        kept++;
    if (!has_moved && kept == n && kept == past->n_undoable)
        return false;
    while (past->n_undoable > kept)
        blsm_past_undo(past);
    if (has_moved &&
        !blsm_move_to(past, next, cases->codes + cases->offsets[cases->n - 1], monitor))
        return true;
    while (kept < n)
        blsm_past_read(past, supposed[kept++], true);
    return true;
}

/* Gives a term the row of a case, or of none, and returns whether that differs from the last. */
static bool take_row(blsm_reader *reader, size_t term, const blsm_new_cases *cases, size_t number)
{
    const blsm_input *input = reader->model->inputs + term;
    blsm_term_state *state = reader->states + term;
    char *row = state->next_row;
    if (input->source)
        input->source->at_case(input, reader->past.memories[term], &reader->past, row);
    else if (cases)
        memcpy(row, cases->rows[term] + number * state->n_bytes, state->n_bytes);
    else /* keys that match nothing, or average columns */
        memset(row, reader->model->terms[term].tree ? BLSM_UNSEEN : 0, state->n_bytes);
    if (input->source && input->source->at_fork)
        return true;
    if (reader->stamp && !memcmp(row, state->row, state->n_bytes))
        return false;
    state->next_row = state->row;
    state->row = row;
    state->has_path = !state->memo.logits;
    if (state->memo.logits)
        state->known = blsm_recall_logits(&state->memo, (const int32_t *)row);
    else if (reader->model->terms[term].tree)
        blsm_find_path(reader->model->terms[term].tree, (const int32_t *)row, &state->path);
    return true;
}

bool blsm_stand_before(blsm_reader *reader, const blsm_new_cases *cases, size_t number,
                       blsm_monitor *monitor)
{
    bool has_moved = read_up_to(&reader->past, cases, number, monitor);
    if (monitor->stopped)
        return false;
    if (cases->steps)
        reader->past.step = cases->steps[number];
    if (cases->moments)
        reader->past.moment = cases->moments[number];
    blsm_take_rows(reader, cases, number, has_moved);
    return true;
}

void blsm_take_rows(blsm_reader *reader, const blsm_new_cases *cases, size_t number, bool has_moved)
{
    bool is_new = false;
    for (size_t term = 0; term < reader->model->n_terms; term++) {
        const blsm_source *source = reader->model->inputs[term].source;
        if (has_moved || !source || !source->at_fork)
            is_new |= take_row(reader, term, cases, number);
    }
    if (reader->unknown && is_new)
        blsm_find_unknown(reader->unknown, &reader->past);
    reader->stamp += is_new;
}

void blsm_know_nothing_else(blsm_reader *reader)
{
    for (size_t term = 0; term < reader->model->n_terms; term++)
        take_row(reader, term, NULL, 0);
    reader->stamp = 1;
}

static blsm_logit recall_logit(const blsm_frozen_tree *tree, blsm_term_state *state, int32_t fork)
{
    blsm_pair *known = state->known + fork;
    if (!(*known)[1]) {
        if (!state->has_path)
            blsm_find_path(tree, (const int32_t *)state->row, &state->path);
        state->has_path = true;
        blsm_logit found = blsm_tree_logit(tree, &state->path, fork, tree->scales.order);
        *known = (blsm_pair){(float)found.mean, (float)(found.variance + 1)};
    }
    return (blsm_logit){(*known)[0], (*known)[1] - 1};
}

blsm_logit blsm_read_term(const blsm_reader *reader, blsm_branch branch, size_t number)
{
    const blsm_input *input = reader->model->inputs + number;
    const blsm_term *term = reader->model->terms + number;
    blsm_term_state *state = reader->states + number;
    if (state->known)
        return recall_logit(term->tree, state, branch.fork);
    if (term->tree)
        return blsm_tree_logit(term->tree, &state->path, branch.fork, input->width);
    blsm_coefficients all = term->coefficients;
    if (all.set[branch.fork] < 0)
        return (blsm_logit){0, 0};
    int8_t *row = (int8_t *)state->row;
    if (input->source && input->source->at_fork)
        input->source->at_fork(reader->past.memories[number], &reader->past, branch, row);
    size_t width = (size_t)input->width, first = (size_t)all.set[branch.fork] * width;
    blsm_pair found = reader->model->kernels->weigh_columns(
        row, width, all.means + first, all.variances ? all.variances + first : NULL);
    return (blsm_logit){found[0], found[1]};
}

/* No case was fitted at the fork of the new symbols, so only a term that is common to all the forks
 * has anything to say there. */
static blsm_logit add_terms(const blsm_reader *reader, blsm_branch branch)
{
    const blsm_nested_model *model = reader->model;
    bool is_of_new = model->tree.n_new && !branch.fork;
    blsm_logit total = is_of_new ? model->of_new : (blsm_logit){0, 0};
    for (size_t term = 0; term < model->n_terms; term++) {
        const blsm_source *source = model->inputs[term].source;
        if (source && source->at_fork ? reader->ignores_repeats : is_of_new)
            continue;
        blsm_logit own = blsm_read_term(reader, branch, term);
        total = (blsm_logit){total.mean + own.mean, total.variance + own.variance};
    }
    return total;
}

double blsm_read_log_odds(const blsm_reader *reader, blsm_branch branch)
{
    blsm_logit logit = add_terms(reader, branch);
    double log_odds = blsm_choice_log_odds(reader->model->table, logit.mean, logit.variance);
    return log_odds + (reader->unknown ? blsm_unknown_shift(reader->unknown, branch, log_odds) : 0);
}

blsm_logit blsm_read_logit(const blsm_reader *reader, blsm_branch branch)
{
    blsm_logit logit = add_terms(reader, branch);
    double wanted = reader->unknown ? blsm_read_log_odds(reader, branch) : 0;
    if (!reader->unknown ||
        wanted == blsm_choice_log_odds(reader->model->table, logit.mean, logit.variance))
        return logit;
    /* The mean that has the shifted log odds, by bisection. */
    double step = (fabs(wanted) + 1) * sqrt(1 + logit.variance);
    for (logit.mean = 0; step > 1e-5; step /= 2) {
        double found = blsm_choice_log_odds(reader->model->table, logit.mean, logit.variance);
        logit.mean += copysign(step, wanted - found);
    }
    return logit;
}

blsm_choice blsm_read_choice(blsm_reader *reader, blsm_branch branch)
{
    blsm_choice *choice = reader->choices + branch.fork;
    if (reader->stamps[branch.fork] != reader->stamp) {
        double log_odds = blsm_read_log_odds(reader, branch);
        double odds = exp(-blsm_min(fabs(log_odds), 100)), likelier = 1 / (1 + odds);
        choice->of_side[log_odds > 0] = likelier;
        choice->of_side[!(log_odds > 0)] = odds * likelier;
        reader->stamps[branch.fork] = reader->stamp;
    }
    return *choice;
}
