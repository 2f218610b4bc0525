#include "simulate.h"

#include <stdlib.h>
#include <string.h>

#include "predict.h"
#include "strata.h"

#define STEP_WORK 600 /* for the monitor */
/* So many steps have a cell for each of so many kinds of last symbol. Later ones have one. */
#define EARLY_STEPS 64
#define N_KINDS 64
#define LIGHT_BRANCH 0.03 /* a prediction is only worked out below it in every ... */
#define LIGHT_SPACING 8   /* ... so many futures, which then count for the others too */

enum { FOR_SYMBOL, FOR_WAIT };

typedef struct {
    const blsm_event_model *model;
    const blsm_new_cases *cases, *of_waits;
    const blsm_request *request;
    blsm_futures *futures;
    blsm_monitor *monitor;
    uint32_t (*arrivals)[2][N_KINDS]; /* by early step */
    size_t start, draw, n_cut_short;
    double silence;
    /* By class, if there is a silence: its chance of coming first, summed with those before it; and
     * its wait's chance of outlasting the silence. */
    double *first, *outlasting;
    int32_t lasted_at_start[BLSM_PERIODS];
} simulator;

static double uniform(simulator *self, int32_t step, int use, int32_t last_code)
{
    uint64_t kind = step < EARLY_STEPS ? (uint32_t)last_code % N_KINDS : 0;
    uint32_t k = step < EARLY_STEPS ? self->arrivals[step][use][kind]++ : (uint32_t)self->draw;
    uint64_t cell = (2 * (uint64_t)step + (uint64_t)use) * N_KINDS + kind;
    return blsm_point((uint64_t)self->request->seeds[self->start], cell, k);
}

static int32_t class_at(blsm_reader *reader, double share)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    blsm_branch at = blsm_whole_tree(tree->n_symbols);
    while (!blsm_is_symbol(at)) {
        blsm_choice choice = blsm_read_choice(reader, at);
        bool right = share < choice.of_side[1];
        share = (right ? share : share - choice.of_side[1]) / choice.of_side[right];
        at = blsm_side_of(tree->middle, at, right);
    }
    return tree->symbol_at[at.low];
}

/* `lasted` is by period: for how many steps the symbols have been those of so many steps before.
 * Brings it up to the newest symbol, and returns whether any is beyond its limit. */
static bool follow_cycles(const blsm_past *past, int32_t newest, const int32_t *limits,
                          int32_t *lasted)
{
    bool is_beyond = false;
    for (int32_t i = 0; i < BLSM_PERIODS && i + 1 < newest; i++) {
        lasted[i] = past->codes[newest] == past->codes[newest - 1 - i] ? lasted[i] + 1 : 0;
        is_beyond |= lasted[i] > limits[i];
    }
    return is_beyond;
}

/* Undoably, while there is room for that. */
static void suppose(blsm_reader *reader, int32_t class_number, int32_t step)
{
    blsm_past *past = &reader->past;
    if (step >= past->most_undoable) /* so it must be read anew */
        past->next = NULL, past->n_undoable = 0;
    blsm_past_read(past, BLSM_FIRST_CODE + class_number, step < past->most_undoable);
}

static size_t row_at(const simulator *self, int32_t step)
{
    size_t n = self->request->n_rows;
    return self->start * n + ((size_t)step < n ? (size_t)step : n - 1);
}

/* By Bayes' rule, a class's chance after a silence is its usual one times that of so long a wait.
 * END has no wait, so it would have come at once. */
static void weigh_first_classes(simulator *self)
{
    const blsm_event_model *model = self->model;
    double silence = self->silence, total = 0;
    blsm_fill_row(model->symbols, self->first);
    for (int32_t k = 0; k < model->symbols->model->tree.n_symbols; k++) {
        self->outlasting[k] = k != model->end || !self->request->shows_endings;
        if (k != model->end && model->waits && silence > 0) {
            suppose(model->waits, k, 0);
            blsm_take_rows(model->waits, self->of_waits, row_at(self, 0), true);
            self->outlasting[k] = blsm_chance_beyond(model->waits, model->bins, silence);
            blsm_past_undo(&model->waits->past);
        }
        self->first[k] = total += 1e150 * self->first[k] * self->outlasting[k]; /* which is not 0 */
    }
    blsm_stopped_after(self->monitor, STEP_WORK * (int64_t)model->symbols->model->tree.n_symbols);
}

static int32_t first_class_at(const simulator *self, double share)
{
    int32_t low = 0, high = self->model->symbols->model->tree.n_symbols - 1;
    for (double wanted = share * self->first[high]; low < high;) {
        int32_t middle = (low + high) / 2;
        if (self->first[middle] < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool record(blsm_futures *futures, int32_t class_number, double time)
{
    if (futures->n_events == futures->room) {
        size_t room = 2 * futures->room + 1024;
        int32_t *classes = realloc(futures->classes, room * sizeof *classes);
        futures->classes = classes ? classes : futures->classes;
        double *times = realloc(futures->times, room * sizeof *times);
        futures->times = times ? times : futures->times;
        if (!classes || !times)
            return false;
        futures->room = room;
    }
    futures->classes[futures->n_events] = class_number;
    futures->times[futures->n_events++] = time;
    return true;
}

static void add_branch(blsm_reader *reader, blsm_branch at, double chance, double if_light,
                       double *sums)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    for (; !blsm_is_symbol(at); at = blsm_side_of(tree->middle, at, true)) {
        if (chance < LIGHT_BRANCH && !if_light)
            return;
        if (chance < LIGHT_BRANCH)
            chance *= if_light, if_light = 1;
        blsm_choice choice = blsm_read_choice(reader, at);
        add_branch(reader, blsm_side_of(tree->middle, at, false), chance * choice.of_side[0],
                   if_light, sums);
        chance *= choice.of_side[1];
    }
    sums[tree->symbol_at[at.low]] += chance;
}

/* The first future to reach a step adds all of it, so that no class is left at 0. */
static void add_prediction(simulator *self, int32_t step)
{
    int32_t n_classes = self->model->symbols->model->tree.n_symbols;
    double *sums = self->futures->sums + (size_t)step * (size_t)n_classes;
    double if_light = self->draw % LIGHT_SPACING ? !sums[0] : LIGHT_SPACING;
    add_branch(self->model->symbols, blsm_whole_tree(n_classes), 1, if_light, sums);
    blsm_stopped_after(self->monitor, 30 * (int64_t)n_classes / LIGHT_SPACING);
}

/* The wait before this class's event, which then joins the moment. */
static double draw_wait(simulator *self, int32_t class_number, int32_t step, blsm_moment *moment)
{
    blsm_reader *reader = self->model->waits;
    const blsm_bins *bins = self->model->bins;
    bool is_first_event = !reader->past.length;
    suppose(reader, class_number, step);
    double wait = NAN, silence = self->silence;
    if (!is_first_event) {
        reader->past.moment = *moment;
        blsm_take_rows(reader, self->of_waits, row_at(self, step), true);
        double share = uniform(self, step, FOR_WAIT, class_number);
        bool is_silent = !step && silence > 0;
        wait =
            blsm_wait_at(reader, bins, is_silent ? share * self->outlasting[class_number] : share);
        if (is_silent && wait <= silence) /* so far out that its chance was rounded */
            wait = silence * pow(share, -1 / bins->tail);
    }
    blsm_advance(moment, wait, fmod(moment->clock + wait, BLSM_WEEK), bins->unit);
    return is_first_event ? 0 : wait;
}

/* Returns false if memory ran out. */
static bool draw_future(simulator *self)
{
    const blsm_request *request = self->request;
    blsm_reader *reader = self->model->symbols;
    blsm_past *past = &reader->past;
    blsm_moment moment = past->moment;
    int32_t lasted[BLSM_PERIODS];
    memcpy(lasted, self->lasted_at_start, sizeof lasted);
    double time = self->model->waits && self->silence > 0 ? -self->silence : 0;
    for (int32_t step = 0; step < request->most_steps; step++) {
        if (request->limits)
            reader->ignores_repeats = follow_cycles(past, past->length, request->limits, lasted);
        past->moment = moment;
        blsm_take_rows(reader, self->cases, row_at(self, step), true);
        if (self->futures->sums)
            add_prediction(self, step);
        double share = uniform(self, step, FOR_SYMBOL, past->codes[past->length]);
        bool is_running = !step && !isnan(self->silence);
        int32_t drawn = is_running ? first_class_at(self, share) : class_at(reader, share);
        if (drawn != self->model->end && self->model->waits)
            time += draw_wait(self, drawn, step, &moment);
        if (time > request->within)
            return true;
        if (!record(self->futures, drawn, blsm_max(time, 0)))
            return false;
        self->futures->lengths[self->start * request->n_draws + self->draw]++;
        if (drawn == self->model->end || blsm_stopped_after(self->monitor, STEP_WORK))
            return true;
        suppose(reader, drawn, step);
    }
    self->n_cut_short++;
    return true;
}

static bool go_to_start(simulator *self)
{
    const blsm_event_model *model = self->model;
    size_t number = row_at(self, 0);
    model->symbols->ignores_repeats = false;
    return blsm_stand_before(model->symbols, self->cases, number, self->monitor) &&
           (!model->waits ||
            blsm_stand_before(model->waits, self->of_waits, number, self->monitor));
}

/* Returns false if memory ran out. */
static bool draw_futures(simulator *self)
{
    const blsm_request *request = self->request;
    self->silence = request->silences[self->start];
    if (!isnan(self->silence))
        weigh_first_classes(self);
    const blsm_past *past = &self->model->symbols->past;
    memset(self->lasted_at_start, 0, sizeof self->lasted_at_start);
    for (int32_t newest = 1; request->limits && newest < past->length; newest++)
        follow_cycles(past, newest, request->limits, self->lasted_at_start);
    self->n_cut_short = 0;
    for (self->draw = 0; self->draw < request->n_draws; self->draw++) {
        if (self->draw && !go_to_start(self))
            break;
        if (!draw_future(self))
            return false;
        if (self->n_cut_short > request->most_cut_short) {
            self->futures->lengths[self->start * request->n_draws] = -1;
            break;
        }
    }
    return true;
}

int blsm_simulate(const blsm_event_model *model, const blsm_new_cases *cases,
                  const blsm_new_cases *of_waits, const blsm_request *request,
                  blsm_futures *futures, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    int32_t n_classes = model->symbols->model->tree.n_symbols;
    size_t n_early = request->most_steps < EARLY_STEPS ? (size_t)request->most_steps : EARLY_STEPS;
    simulator self = {model,
                      cases,
                      of_waits,
                      request,
                      futures,
                      monitor,
                      .arrivals = blsm_allocate(&arena, n_early, sizeof *self.arrivals),
                      .first = BLSM_NEW(&arena, double, n_classes),
                      .outlasting = BLSM_NEW(&arena, double, n_classes)};
    while (self.start < cases->n / request->n_rows && !arena.failed &&
           self.n_cut_short <= request->most_cut_short && go_to_start(&self)) {
        memset(self.arrivals, 0, n_early * sizeof *self.arrivals);
        arena.failed = !draw_futures(&self);
        self.start++;
    }
    return blsm_finish(&arena, monitor);
}

void blsm_futures_free(blsm_futures *futures)
{
    free(futures->classes);
    free(futures->times);
    *futures = (blsm_futures){0};
}
