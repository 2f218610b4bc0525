/* The nested model's predictions. Only those that say "x classes" visit every fork.
 *
 * A symbol's probability is the product of the choices on its path, and is never below 1e-300. */
#ifndef BLSM_NESTED_PREDICT_H
#define BLSM_NESTED_PREDICT_H

#include "top.h"

/* All are by case, and all but the first may be NULL. */
typedef struct {
    double *log_probabilities;
    uint8_t *hits;      /* whether the response is the likeliest class */
    double *p_values;   /* the chance of a class that is at most as likely */
    int32_t *likeliest; /* but `other` */
    int32_t other;      /* or -1 */
} blsm_scores;

/* Cases with a negative response only get their likeliest class. With `lessons`, which are weights,
 * the model learns each case once it is scored. */
int blsm_nested_scores(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *responses,
                       const double *lessons, blsm_scores scores, blsm_monitor *monitor);

/* Cases x `n_top`, as in top.h. With `excludes_seen`, no class is offered to a case whose sequence
 * has had it. */
int blsm_nested_top(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *n_offered,
                    bool excludes_seen, size_t n_top, int32_t *classes, double *probabilities,
                    blsm_monitor *monitor);

/* Moves a reader past one event. It must stand before that, and have room for it. Returns the log
 * probability, or NaN if the code is no class's. Without times, `unit` is 0. */
double blsm_push(blsm_reader *reader, int32_t code, double wait, double clock, double unit);

/* By class, for the case that the reader stands before. */
void blsm_fill_row(blsm_reader *reader, double *probabilities);

/* Cases x classes. */
int blsm_nested_rows(blsm_reader *reader, const blsm_new_cases *cases, double *probabilities,
                     blsm_monitor *monitor);

/* Cases x classes x 2, from standard normal `draws`: a row of `n_draws` for each depth. */
int blsm_nested_intervals(blsm_reader *reader, const blsm_new_cases *cases, double level,
                          const double *draws, size_t n_draws, double *bounds,
                          blsm_monitor *monitor);

/* Cases x (the history's orders, and the other terms): the squares of what each adds to the mean
 * logits on the response's path. */
int blsm_nested_parts(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *responses,
                      double *squares, blsm_monitor *monitor);

#endif
