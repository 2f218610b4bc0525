#include "past.h"

#include <string.h>

#define SYMBOL_WORK 200 /* for the monitor */
#define CASES_AHEAD 4

void blsm_past_init(blsm_past *past, blsm_arena *arena, const blsm_input *inputs, size_t n_inputs,
                    const blsm_symbol_tree *tree, int32_t longest, int32_t most_undoable)
{
    *past = (blsm_past){.tree = tree,
                        .n_inputs = n_inputs,
                        .inputs = inputs,
                        .most_undoable = most_undoable,
                        .moment = blsm_first_moment(false)};
    for (const blsm_input *input = inputs; input < inputs + n_inputs; input++) {
        int32_t reach = !input->source ? 0 : input->source->looks_far ? INT32_MAX : input->width;
        past->reach = reach > past->reach ? reach : past->reach;
    }
    past->room = (past->reach == INT32_MAX ? longest : past->reach) + most_undoable;
    past->codes = BLSM_NEW(arena, int32_t, (size_t)past->room + 2);
    past->memories = BLSM_NEW(arena, void *, n_inputs);
    for (size_t i = 0; i < n_inputs && !arena->failed; i++)
        if (inputs[i].source && inputs[i].source->start)
            past->memories[i] = inputs[i].source->start(inputs + i, past, arena);
}

static void set_length(blsm_past *past, int32_t length)
{
    past->length = length;
    past->step = past->codes[0] == BLSM_START ? length + 1 : 0;
}

void blsm_past_open(blsm_past *past, int32_t opening)
{
    for (size_t i = 0; i < past->n_inputs; i++)
        if (past->memories[i])
            past->inputs[i].source->open(past->memories[i], past);
    past->codes[0] = opening;
    past->n_undoable = 0;
    set_length(past, 0);
}

static void forget(blsm_past *past)
{
    memmove(past->codes + 1, past->codes + 1 + past->length - past->reach,
            (size_t)past->reach * sizeof(int32_t));
    past->codes[0] = BLSM_NO_PAST;
    past->length = past->reach;
}

void blsm_past_read(blsm_past *past, int32_t code, bool undoably)
{
    if (past->length > past->room)
        forget(past);
    int32_t slot = undoably ? past->n_undoable++ : -1;
    for (size_t i = 0; i < past->n_inputs; i++)
        if (past->memories[i])
            past->inputs[i].source->read(past->memories[i], past, code, slot);
    set_length(past, past->length + 1);
    past->codes[past->length] = code;
}

void blsm_past_undo(blsm_past *past)
{
    int32_t code = past->codes[past->length], slot = --past->n_undoable;
    set_length(past, past->length - 1);
    for (size_t i = 0; i < past->n_inputs; i++)
        if (past->memories[i])
            past->inputs[i].source->undo(past->memories[i], past, code, slot);
}

/* The first ones also pay for the first touch of each page of the terms' tables. */
static int64_t work_of_symbol(blsm_past *past)
{
    return SYMBOL_WORK + past->room / (1 + past->n_read++ / 64);
}

static void expect(const blsm_past *past, const int32_t *newest)
{
    for (size_t i = 0; i < past->n_inputs; i++)
        if (past->memories[i] && past->inputs[i].source->expect)
            past->inputs[i].source->expect(past->memories[i], newest);
}

bool blsm_move_to(blsm_past *past, const int32_t *next, const int32_t *horizon,
                  blsm_monitor *monitor)
{
    const int32_t *from = next;
    bool may_go_on = past->reach == INT32_MAX;
    while (!blsm_opens(from[-1]) && next - from < past->reach && !(may_go_on && from == past->next))
        from--;
    if (!may_go_on || blsm_opens(from[-1]))
        blsm_past_open(past, blsm_opens(from[-1]) ? from[-1] : BLSM_NO_PAST);
    while (from < next && !blsm_stopped_after(monitor, may_go_on ? work_of_symbol(past) : 1)) {
        if (past->length >= BLSM_LONG_PAST && horizon - from > CASES_AHEAD)
            expect(past, from + CASES_AHEAD);
        blsm_past_read(past, *from++, false);
    }
    past->next = from;
    return from == next;
}

/* The rows lie in another order than the cases, so memory is asked for them early. */
static void expect_rows(const blsm_source *source, const int32_t *starts, const int32_t *choices,
                        char *rows, size_t stride)
{
    if (source->at_fork) {
        __builtin_prefetch(choices + starts[CASES_AHEAD]);
        __builtin_prefetch(choices + starts[CASES_AHEAD] + 10);
    } else {
        __builtin_prefetch(rows + (size_t)starts[CASES_AHEAD] * stride, 1);
        __builtin_prefetch(rows + (size_t)(starts[CASES_AHEAD] + 1) * stride - 1, 1);
    }
}

int blsm_compute_rows(const blsm_input *input, const blsm_symbol_tree *tree,
                      blsm_training_cases cases, char *rows, size_t stride, blsm_monitor *monitor)
{
    const blsm_source *source = input->source;
    blsm_arena arena = {0};
    blsm_past past;
    blsm_past_init(&past, &arena, input, 1, tree, cases.longest, 0);
    for (size_t i = 0; i < cases.n && !arena.failed; i++) {
        const int32_t *response = cases.codes + cases.offsets[i];
        if (!blsm_move_to(&past, response, cases.codes + cases.offsets[cases.n - 1], monitor))
            break;
        if (cases.moments)
            past.moment = cases.moments[i];
        int32_t rank = source->at_fork ? tree->rank_of[*response - BLSM_FIRST_CODE] : 0;
        size_t start = cases.starts ? (size_t)cases.starts[i] : i;
        if (cases.starts && i + CASES_AHEAD < cases.n)
            expect_rows(source, cases.starts + i, cases.choices, rows, stride);
        for (int32_t k = 0; source->at_fork && k < tree->path_length[rank]; k++)
            __builtin_prefetch(rows + (size_t)cases.choices[start + (size_t)k] * stride, 1);
        source->at_case(input, past.memories[0], &past,
                        source->at_fork ? NULL : rows + start * stride);
        if (!source->at_fork)
            continue;
        for (blsm_branch at = blsm_fitted_branch(tree); !blsm_is_symbol(at);
             at = blsm_towards(tree->middle, at, rank))
            source->at_fork(past.memories[0], &past, at,
                            (int8_t *)rows + (size_t)cases.choices[start++] * stride);
    }
    return blsm_finish(&arena, monitor);
}
