/* The nested model's predictions. Only those that say "x classes" visit every fork.
 *
 * A symbol's probability is the product of the choices on its path, and is never below 1e-300. */
#ifndef BLSM_NESTED_PREDICT_H
#define BLSM_NESTED_PREDICT_H

#include "reader.h"

/* Cases with a negative response are skipped. `hits` may be NULL. */
int blsm_nested_scores(blsm_reader *reader, const blsm_new_cases *cases, const int32_t *responses,
                       double *log_probabilities, uint8_t *hits, blsm_monitor *monitor);

/* Cases x `n_top`, likeliest first, and the lower number first among equals. */
int blsm_nested_top(blsm_reader *reader, const blsm_new_cases *cases, size_t n_top,
                    int32_t *classes, double *probabilities, blsm_monitor *monitor);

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
