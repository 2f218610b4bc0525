/* Draws *futures*: the events that follow a case's past, each a symbol and then any wait. */
#ifndef BLSM_NESTED_SIMULATE_H
#define BLSM_NESTED_SIMULATE_H

#include "waits.h"

/* The repeats feed on what they have drawn, and could keep a cycle going for ever. So there may be
 * a limit for each period up to this. A cycle that lasts longer gets no help from them. */
#define BLSM_PERIODS 64

typedef struct {
    /* Each *start* has so many cases in a row, which differ only for the terms with no source. They
     * are by step, and the last serves on. */
    size_t n_rows;
    size_t n_draws;     /* from each start */
    int32_t most_steps; /* the readers must have room for them */
    double within;      /* a future stops before an event that is later. It may be infinite */
    /* By start. If it is not NaN, nothing happened for so long after its last event, and times
     * count from then. */
    const double *silences;
    bool shows_endings;    /* whether END would have been seen in that silence */
    const int64_t *seeds;  /* by start */
    const int32_t *limits; /* by period, or NULL */
    /* Once more of a start's futures than this have reached `most_steps`, no more are drawn, and
     * its first length is -1. */
    size_t most_cut_short;
} blsm_request;

/* Starts as {0}, but for the first two, which the caller gives as zeros. */
typedef struct {
    int32_t *lengths; /* starts x draws, with any END */
    double *sums;     /* or NULL. Steps x classes, to which each future adds its predictions */
    /* By event, future after future. END has the time of the event before it. */
    size_t n_events, room;
    int32_t *classes;
    double *times;
} blsm_futures;

/* `of_waits` are the same cases, with the rows of the waits' terms. */
int blsm_simulate(const blsm_event_model *model, const blsm_new_cases *cases,
                  const blsm_new_cases *of_waits, const blsm_request *request,
                  blsm_futures *futures, blsm_monitor *monitor);
void blsm_futures_free(blsm_futures *futures);

#endif
