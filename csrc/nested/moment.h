/* All that a case may know of the times: those of the events before it, and never its own. */
#ifndef BLSM_NESTED_MOMENT_H
#define BLSM_NESTED_MOMENT_H

#include <math.h>

#include "runtime.h"

#define BLSM_DAY 86400.0
#define BLSM_WEEK (7 * BLSM_DAY)
#define BLSM_LAST_WAITS 3
#define BLSM_MEAN_WAITS 2

/* NaN is not known. A length of time t has the *size* log(1 + t / unit). */
typedef struct {
    double age;   /* of the last event: the time since the sequence's first */
    double clock; /* of the last event: the seconds since Monday began */
    float age_size;
    float sizes[BLSM_LAST_WAITS]; /* of the last waits, newest first */
    float means[BLSM_MEAN_WAITS]; /* of all their sizes, with half-lives of 2 and 16 events */
    float weights[BLSM_MEAN_WAITS];
} blsm_moment;

static inline blsm_moment blsm_first_moment(bool from_start)
{
    return (blsm_moment){from_start ? 0 : NAN, NAN, NAN, {NAN, NAN, NAN}, {NAN, NAN}, {0, 0}};
}

/* Takes in an event. A sequence's first has a wait of NaN. */
void blsm_advance(blsm_moment *moment, double wait, double clock, double unit);

/* The moment before each event of sequences that are laid end to end. `clocks` may be NULL. */
void blsm_trace_moments(const double *waits, const double *clocks, const int64_t *lengths,
                        size_t n_sequences, bool from_start, double unit, blsm_moment *moments);

#endif
