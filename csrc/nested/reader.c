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
    if (model->learnt.recent) {
        reader->trail.steps = BLSM_NEW(arena, blsm_trail_step, model->inputs[0].width + 1);
        reader->others = BLSM_NEW(arena, blsm_logit, model->tree.n_symbols);
    }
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

static blsm_history history_of(const blsm_reader *reader)
{
    const blsm_nested_model *model = reader->model;
    return (blsm_history){&model->learnt, model->terms[0].tree, &reader->states[0].path,
                          (blsm_trail *)&reader->trail};
}

static void find_path(const blsm_reader *reader, size_t term)
{
    blsm_term_state *state = reader->states + term;
    blsm_find_path(reader->model->terms[term].tree, (const int32_t *)state->row, &state->path);
    if (!term && reader->model->learnt.recent)
        blsm_find_trail(history_of(reader), (const int32_t *)state->row);
    state->has_path = true;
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
    if (reader->stamp && !(reader->has_learnt && !term) && !memcmp(row, state->row, state->n_bytes))
        return false;
    state->next_row = state->row;
    state->row = row;
    state->has_path = false;
    if (state->memo.logits)
        state->known = blsm_recall_logits(&state->memo, (const int32_t *)row);
    else if (reader->model->terms[term].tree)
        find_path(reader, term);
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
    reader->has_learnt = false;
}

void blsm_know_nothing_else(blsm_reader *reader)
{
    for (size_t term = 0; term < reader->model->n_terms; term++)
        take_row(reader, term, NULL, 0);
    reader->stamp = 1;
}

/* At a fork that was not fitted, the history's prior would make a rare side likelier than its
 * share. To first order, that is by half the variance, in logits. */
static double unfitted_shift(const blsm_reader *reader, int32_t fork)
{
    if (reader->model->learnt.fitted[fork] >= 0)
        return 0;
    double left = reader->model->tree.shares[2 * fork],
           right = reader->model->tree.shares[2 * fork + 1];
    return blsm_unfitted_variance(history_of(reader), fork) / 2 * (right - left) / (right + left);
}

static blsm_logit tree_logit(const blsm_reader *reader, int32_t fork, size_t term)
{
    const blsm_nested_model *model = reader->model;
    blsm_term_state *state = reader->states + term;
    if (!state->has_path)
        find_path(reader, term);
    if (!term && model->learnt.recent &&
        blsm_has_learnt(history_of(reader), model->tree.middle[fork])) {
        blsm_logit own = blsm_learnt_logit(history_of(reader), fork, model->tree.middle[fork]);
        return (blsm_logit){own.mean + unfitted_shift(reader, fork), own.variance};
    }
    if ((fork = blsm_fitted_fork(model, fork)) < 0)
        return (blsm_logit){0, 0};
    return blsm_tree_logit(model->terms[term].tree, &state->path, fork, model->inputs[term].width);
}

blsm_logit blsm_read_term(const blsm_reader *reader, blsm_branch branch, size_t number)
{
    const blsm_input *input = reader->model->inputs + number;
    const blsm_term *term = reader->model->terms + number;
    const blsm_term_state *state = reader->states + number;
    if (state->known) {
        blsm_pair *known = state->known + branch.fork;
        if (!(*known)[1]) {
            blsm_logit found = tree_logit(reader, branch.fork, number);
            *known = (blsm_pair){(float)found.mean, (float)(found.variance + 1)};
        }
        return (blsm_logit){(*known)[0], (*known)[1] - 1};
    }
    if (term->tree)
        return tree_logit(reader, branch.fork, number);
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

/* All but the history. Where no case was fitted, as at the fork of the new symbols, the sides'
 * shares stand in, and only a term that is common to all the forks has anything more to say. */
static blsm_logit add_others(const blsm_reader *reader, blsm_branch branch)
{
    const blsm_nested_model *model = reader->model;
    bool is_unfitted = blsm_fitted_fork(model, branch.fork) < 0;
    blsm_logit total = {0, 0};
    if (is_unfitted) {
        const float *shares = model->tree.shares + 2 * branch.fork;
        total = branch.fork ? (blsm_logit){log(shares[1] / shares[0]), 0} : model->of_new;
    }
    for (size_t term = 1; term < model->n_terms; term++) {
        const blsm_source *source = model->inputs[term].source;
        if (source && source->at_fork ? reader->ignores_repeats : is_unfitted)
            continue;
        blsm_logit own = blsm_read_term(reader, branch, term);
        total = (blsm_logit){total.mean + own.mean, total.variance + own.variance};
    }
    return total;
}

static blsm_logit add_terms(const blsm_reader *reader, blsm_branch branch)
{
    blsm_logit own = blsm_read_term(reader, branch, 0), others = add_others(reader, branch);
    if (reader->others)
        reader->others[branch.fork] = others;
    return (blsm_logit){own.mean + others.mean, own.variance + others.variance};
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

void blsm_expect_lesson(const blsm_reader *reader, int32_t rank)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    for (blsm_branch at = blsm_whole_tree(tree->n_symbols); !blsm_is_symbol(at);
         at = blsm_towards(tree->middle, at, rank))
        blsm_expect_fork(history_of(reader), tree->middle[at.fork]);
}

/* The message that gives the history's logit the right mean and variance after a choice, as in
 * tilt.h. A heavy choice is taken in pieces that double, each from the belief that the last left.
 */
static blsm_message message_of(const blsm_quad *table, blsm_logit own, blsm_logit others,
                               bool right, double weight)
{
    double h = 0, s = 0, sign = right ? 1 : -1;
    for (double done = 0, piece; (piece = blsm_min(weight - done, blsm_max(done, 1))) > 0;
         done += piece) {
        double kept = 1 / (1 + own.variance * h), v = own.variance * kept;
        double m = (own.mean + own.variance * s) * kept;
        blsm_odds_curve f = blsm_choice_curve(table, m + others.mean, v + others.variance);
        double miss = 1 / (1 + exp(blsm_clamp(sign * f.value, -100, 100)));
        double alpha = sign * miss * f.slope;
        double beta = blsm_max(miss * (1 - miss) * f.slope * f.slope - sign * miss * f.bend, 0);
        double gain = piece / blsm_max(1 - v * beta, 1e-3);
        h += gain * beta;
        s += gain * (alpha + beta * m);
    }
    return (blsm_message){h, s};
}

bool blsm_learn(blsm_reader *reader, int32_t rank, double weight)
{
    const blsm_nested_model *model = reader->model;
    const int32_t *middle = model->tree.middle;
    if (!blsm_open_case(history_of(reader), (size_t)model->tree.path_length[rank] + 1))
        return false;
    for (blsm_branch at = blsm_whole_tree(model->tree.n_symbols); !blsm_is_symbol(at);
         at = blsm_towards(middle, at, rank)) {
        bool is_known = reader->stamps[at.fork] == reader->stamp;
        blsm_logit others = is_known ? reader->others[at.fork] : add_others(reader, at);
        blsm_logit own = blsm_learnt_logit(history_of(reader), at.fork, middle[at.fork]);
        others.mean += unfitted_shift(reader, at.fork);
        blsm_message message =
            message_of(model->table, own, others, rank >= middle[at.fork], weight);
        blsm_add_message(history_of(reader), at.fork, middle[at.fork], message);
    }
    reader->has_learnt = true;
    return true;
}
