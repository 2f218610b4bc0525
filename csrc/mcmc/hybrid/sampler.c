#include "sampler.h"

#include "adaptation.h"
#include "gamma_sweep.h"
#include "trades.h"

/* The values start at 0, which would drag the scales down. These sweeps spread them out first. */
#define OPENING_SWEEPS 20
/* The first coordinates overfit the values they were fitted to. These sweeps move on from those. */
#define PARTING_SWEEPS 10
/* The Hamiltonian move does most of the mixing. The others need no tuning, and so free a chain
 * that it has left somewhere awkward; once in this many iterations is enough for that. */
#define PERIOD 8
/* But it cannot follow the trades of a group with this many cases, so they run every time. */
#define MANY_CASES 500
/* The joint draw of trades may take this many multiplications, and so many more for each value of
 * a pass. That keeps it a small part of an iteration, unless the iteration is short anyway. */
#define JOINT_WORK 1e5
#define JOINT_WORK_PER_VALUE 5

void blsm_hybrid_sampler_init(blsm_hybrid_sampler *self, const blsm_model *model,
                              const blsm_mcmc_kernels *kernels, const blsm_tuning *tuning,
                              blsm_arena *arena)
{
    blsm_workspace_init(&self->work, model, kernels, arena);
    blsm_hamiltonian_init(&self->hamiltonian, &self->work, tuning, arena);
    double pass_cost = (double)blsm_pass_cost(model) / (double)self->work.n_free;
    blsm_overlap_init(&self->overlap, &self->work, JOINT_WORK + JOINT_WORK_PER_VALUE * pass_cost,
                      arena);
    if (!arena->failed)
        blsm_hamiltonian_retune(&self->hamiltonian);
}

static void gamma_sweeps(blsm_workspace *work, double *values, int n_sweeps, bitgen_t *rng,
                         blsm_monitor *monitor)
{
    for (int i = 0; i < n_sweeps && !monitor->stopped; i++)
        blsm_gamma_sweep(work, values, rng, monitor);
}

/* Leaves the mixing factors fresh. Cauchy values need several rounds to pass between modes. */
static void trade_overlaps(blsm_hybrid_sampler *self, double min_cases, double *values,
                           bitgen_t *rng)
{
    bool cauchy = self->work.model->family == BLSM_CAUCHY;
    for (int round = 0; round < (cauchy ? self->overlap.n_rounds : 1); round++) {
        if (cauchy)
            blsm_overlap_leap(&self->work, min_cases, values, rng);
        blsm_draw_mixing(&self->work, values, rng);
        blsm_overlap_trade(&self->overlap, min_cases, values, rng);
    }
    blsm_overlap_trade_nearly(&self->work, min_cases, values, rng);
}

double blsm_hybrid_sampler_step(blsm_hybrid_sampler *self, blsm_point point, int64_t iteration,
                                int64_t warmup, bitgen_t *rng, blsm_monitor *monitor)
{
    blsm_workspace *work = &self->work;
    blsm_scales_refresh(&work->scales, point.log_scales);
    if (iteration == 0) {
        gamma_sweeps(work, point.values, OPENING_SWEEPS, rng, monitor);
        blsm_adaptation_start(&self->hamiltonian, point, rng);
        gamma_sweeps(work, point.values, PARTING_SWEEPS, rng, monitor);
    }
    bool cauchy = work->model->family == BLSM_CAUCHY, all_moves = iteration % PERIOD == 0;
    if (cauchy || all_moves)
        blsm_gamma_sweep(work, point.values, rng, monitor);
    bool trading = blsm_has_partitions(work->model) && (all_moves || work->sizes[0] >= MANY_CASES);
    if (trading)
        trade_overlaps(self, all_moves ? 0 : MANY_CASES, point.values, rng);
    else
        blsm_draw_mixing(work, point.values, rng);
    if (cauchy && all_moves) {
        if (work->model->parent)
            blsm_tree_block(work, point.values, rng);
        blsm_common_shift(work, point.values, rng);
    }
    if (all_moves || trading)
        blsm_scales_sweep(&work->scales, point, work->mixing, 1, rng, monitor);
    blsm_outcome outcome = blsm_hamiltonian_move(&self->hamiltonian, point, rng, monitor);
    if (iteration < warmup && !monitor->stopped)
        blsm_adapt(&self->hamiltonian, point, outcome.acceptance, iteration, warmup, rng);
    return outcome.log_likelihood;
}
