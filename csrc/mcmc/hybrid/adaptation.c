#include "adaptation.h"

#include "pseudo_likelihood.h"

#define TARGET_ACCEPTANCE 0.8
#define MIN_WINDOW 5
#define SNAPSHOTS 16 /* in a window */
/* Coordinates overfit the values they were fitted to, which on large data drags the scales down.
 * So a window's last snapshot comes this many iterations before the refit. */
#define SNAPSHOT_GAP 3
#define UNSETTLED 2 /* first iterations, whose forces are those of the starting point */
#define MAX_STEP 1.0
#define MIN_STEP 1e-6
#define MIN_DURATION 2.0

static void snapshot(blsm_hamiltonian *move, blsm_point point, bitgen_t *rng)
{
    blsm_scales_refresh(&move->work->scales, point.log_scales);
    blsm_draw_mixing(move->work, point.values, rng);
    blsm_take_snapshot(move->work, point.values, move->tuning);
}

/* The prior's curvature by a log scale, which is the least that a mass should be. */
static double prior_mass(const blsm_hyperprior *hyperprior)
{
    double shape = hyperprior->shape;
    return hyperprior->kind == BLSM_LOG_NORMAL ? 1 / (shape * shape) : shape;
}

void blsm_adaptation_start(blsm_hamiltonian *move, blsm_point point, bitgen_t *rng)
{
    const blsm_model *model = move->work->model;
    const blsm_tuning *tuning = move->tuning;
    double size = (double)blsm_n_values(model);
    snapshot(move, point, rng);
    blsm_fit_pseudo_likelihood(move->work, tuning);
    for (int32_t o = 0; o <= model->order; o++) {
        blsm_order_row(tuning, model, BLSM_TYPICAL)[o] = point.log_scales[o];
        blsm_order_row(tuning, model, BLSM_MASS)[o] = prior_mass(&model->hyperprior) + sqrt(size);
        blsm_order_row(tuning, model, BLSM_PROBE)[o] = o;
    }
    tuning->stepping->step = 0.7 / sqrt(sqrt(size));
    tuning->stepping->duration = MIN_DURATION;
    blsm_hamiltonian_retune(move);
}

static void record_scales(blsm_hamiltonian *move, const double *log_scales, double acceptance)
{
    const blsm_model *model = move->work->model;
    const blsm_tuning *tuning = move->tuning;
    for (int32_t o = 1; o <= model->order; o++) {
        double departure = log_scales[o] - blsm_order_row(tuning, model, BLSM_TYPICAL)[o];
        blsm_order_row(tuning, model, BLSM_SUM_SCALE)[o] += departure;
        blsm_order_row(tuning, model, BLSM_SUM_SQUARE)[o] += departure * departure;
        /* A trajectory that went astray met forces that say nothing about the posterior. */
        if (acceptance > 0) {
            blsm_order_row(tuning, model, BLSM_SUM_FORCE)[o] +=
                acceptance * blsm_clamp(move->force_variance[o], 0, 1e30);
            blsm_order_row(tuning, model, BLSM_SUM_JOINT)[o] +=
                acceptance * blsm_clamp(move->force_covariance[o], -1e30, 1e30);
        }
    }
    tuning->stepping->force_weight += acceptance;
}

/* The covariance of two forces is the curvature, with the values held still. Each window takes one
 * step of the power method towards the direction in which it is largest. Early windows leave that
 * direction out of the mass: it is still rough, and a scale left too light is flung away. */
static void retune_masses(const blsm_tuning *tuning, const blsm_model *model, bool early)
{
    double *mass = blsm_order_row(tuning, model, BLSM_MASS);
    double *loading = blsm_order_row(tuning, model, BLSM_LOADING);
    double *probe = blsm_order_row(tuning, model, BLSM_PROBE);
    double *force = blsm_order_row(tuning, model, BLSM_SUM_FORCE);
    double *joint = blsm_order_row(tuning, model, BLSM_SUM_JOINT);
    double weight = tuning->stepping->force_weight, least = prior_mass(&model->hyperprior),
           probed = 0;
    for (int32_t o = 1; o <= model->order; o++)
        probed += probe[o] * joint[o];
    for (int32_t o = 1; o <= model->order; o++) {
        if (weight > 1 && probed > 1e-100) {
            double curvature = blsm_max(force[o] / weight, least);
            double shared = joint[o] / sqrt(weight * probed);
            loading[o] = early ? 0 : shared;
            mass[o] =
                blsm_max(curvature - loading[o] * loading[o], blsm_max(least, 0.1 * curvature));
            probe[o] = shared / curvature;
        }
        force[o] = joint[o] = 0;
    }
}

/* A log scale's variance says how far it goes with the values moving too, and so how long a
 * trajectory must last to take it across. */
static void retune_duration(const blsm_tuning *tuning, const blsm_model *model)
{
    blsm_stepping *stepping = tuning->stepping;
    double *sum = blsm_order_row(tuning, model, BLSM_SUM_SCALE);
    double *square = blsm_order_row(tuning, model, BLSM_SUM_SQUARE), widest = 0;
    for (int32_t o = 1; o <= model->order; o++) {
        double mean = sum[o] / stepping->n_iterations;
        double variance = square[o] / stepping->n_iterations - mean * mean;
        double loading = blsm_order_row(tuning, model, BLSM_LOADING)[o];
        double mass = blsm_order_row(tuning, model, BLSM_MASS)[o] + loading * loading;
        blsm_order_row(tuning, model, BLSM_TYPICAL)[o] += mean;
        widest = blsm_max(widest, variance * mass);
        sum[o] = square[o] = 0;
    }
    stepping->duration = blsm_max(MIN_DURATION, 2.5 * sqrt(widest));
}

void blsm_adapt(blsm_hamiltonian *move, blsm_point point, double acceptance, int64_t iteration,
                int64_t warmup, bitgen_t *rng)
{
    blsm_stepping *stepping = move->tuning->stepping;
    double gain = 1.2 / sqrt(++stepping->n_iterations + 2);
    stepping->step *= exp(gain * (acceptance - TARGET_ACCEPTANCE));
    stepping->step = blsm_clamp(stepping->step, MIN_STEP, MAX_STEP);

    int64_t done = iteration + 1, last_window_end = warmup - warmup / 4;
    if (done > last_window_end) {
        if (stepping->n_iterations > 3) {
            stepping->sum_log_step += log(stepping->step);
            stepping->n_steps_summed++;
        }
        if (done == warmup && stepping->n_steps_summed > 0)
            stepping->step = exp(stepping->sum_log_step / stepping->n_steps_summed);
        return;
    }
    int64_t window_end = last_window_end;
    while (window_end / 2 >= done && window_end / 2 >= MIN_WINDOW)
        window_end /= 2;
    record_scales(move, point.log_scales, iteration < UNSETTLED ? 0 : acceptance);
    int64_t last_snapshot = window_end - (int64_t)blsm_min(SNAPSHOT_GAP, window_end / 4);
    if (done <= last_snapshot && (last_snapshot - done) % (1 + window_end / 2 / SNAPSHOTS) == 0)
        snapshot(move, point, rng);
    if (done == window_end) {
        blsm_fit_pseudo_likelihood(move->work, move->tuning);
        retune_masses(move->tuning, move->work->model, window_end <= last_window_end / 4);
        retune_duration(move->tuning, move->work->model);
        blsm_hamiltonian_retune(move);
        stepping->n_iterations = stepping->force_weight = 0;
    }
}
