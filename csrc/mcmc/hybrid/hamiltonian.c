#include "hamiltonian.h"

#include <string.h>

#define MAX_STEPS 64 /* on average, which bounds the cost of an iteration */
#define BEND 4.0     /* in typical scales */
/* Beyond these, single precision would underflow, or lose small values among large ones. */
#define MIN_QUICK_WIDTH 1e-9
#define MAX_QUICK_WIDTH 1e4
#define MAX_MEAN_SIGNAL 10

void blsm_hamiltonian_init(blsm_hamiltonian *self, blsm_workspace *work, const blsm_tuning *tuning,
                           blsm_arena *arena)
{
    *self = (blsm_hamiltonian){.work = work, .tuning = tuning};
    blsm_transport_init(&self->transport, work->model, work->kernels->lanes, arena);
    double **by_order[] = {&self->position,   &self->momentum,       &self->force,
                           &self->mass,       &self->bend,           &self->log_scales,
                           &self->rate,       &self->slopes,         &self->loading,
                           &self->mean_force, &self->force_variance, &self->force_covariance};
    for (size_t i = 0; i < sizeof by_order / sizeof *by_order; i++)
        *by_order[i] = BLSM_NEW(arena, double, work->model->order + 1);
}

/* Orders 1 to this have scales that move. */
static int32_t n_moving(const blsm_model *model)
{
    return model->hyperprior.kind == BLSM_FIXED ? 0 : model->order;
}

/* Trades carry overlapping values as far as their priors allow, where a coordinate's square is
 * about its signal, h * width^2. Treating such coordinates as standard normal shortens the step. */
static bool is_nearly_standard(blsm_hamiltonian *self, const float *precision)
{
    const blsm_model *model = self->work->model;
    if (model->family != BLSM_GAUSSIAN || !blsm_has_partitions(model))
        return model->family == BLSM_GAUSSIAN;
    blsm_scales *scales = &self->work->scales;
    blsm_scales_refresh(scales, blsm_order_row(self->tuning, model, BLSM_TYPICAL));
    double signal = 0;
    /* The first group is left out: however wide it is, it goes only as far as its parts let it. */
    for (size_t n_free = self->work->n_free, i = n_free; i < blsm_n_values(model); i++)
        signal += precision[i] * scales->powers[model->span[i / n_free]];
    return signal < MAX_MEAN_SIGNAL * (double)blsm_n_values(model);
}

void blsm_hamiltonian_retune(blsm_hamiltonian *self)
{
    const blsm_model *model = self->work->model;
    const float *by_value = self->tuning->by_value;
    blsm_transport_tune(&self->transport, by_value + BLSM_PRECISION * blsm_n_values(model),
                        by_value + BLSM_PULL_OR_FACTOR * blsm_n_values(model));
    self->nearly_standard =
        is_nearly_standard(self, by_value + BLSM_PRECISION * blsm_n_values(model));
    double typical_rate = -expm1(-1 / BEND) * BEND;
    for (int32_t o = 1; o <= n_moving(model); o++) {
        self->bend[o] = BEND * exp(blsm_order_row(self->tuning, model, BLSM_TYPICAL)[o]);
        self->mass[o] =
            blsm_order_row(self->tuning, model, BLSM_MASS)[o] * typical_rate * typical_rate;
        self->loading[o] = blsm_order_row(self->tuning, model, BLSM_LOADING)[o] * typical_rate;
    }
}

/* Returns whether single precision can cope with them. */
static bool set_widths(blsm_hamiltonian *self)
{
    const blsm_model *model = self->work->model;
    blsm_scales *scales = &self->work->scales;
    bool moderate = true;
    blsm_span_powers(&model->spans, model->family, scales->scales, scales->powers);
    self->transport.widths[0] = 1; /* for the slots without a group */
    for (int32_t j = 1; j < model->spans.n_spans; j++) {
        double width = self->transport.widths[j] = blsm_width(model->family, scales->powers[j]);
        moderate &= (width > MIN_QUICK_WIDTH) & (width < MAX_QUICK_WIDTH);
    }
    return moderate;
}

static void draw_normals(blsm_workspace *work, float *out, size_t n, bitgen_t *rng)
{
    for (size_t done = 0; done < n; done += work->batch_size) {
        size_t count = n - done < work->batch_size ? n - done : work->batch_size;
        work->kernels->normal(rng, work->batch, count);
        for (size_t i = 0; i < count; i++)
            out[done + i] = (float)work->batch[i];
    }
}

void blsm_hamiltonian_enter(blsm_hamiltonian *self, blsm_point point, bitgen_t *rng)
{
    blsm_workspace *work = self->work;
    blsm_transport *transport = &self->transport;
    size_t lanes = transport->lanes, block_size = transport->n_rows * lanes;
    blsm_scales_refresh(&work->scales, point.log_scales);
    memcpy(self->log_scales, point.log_scales, (size_t)(work->model->order + 1) * sizeof(double));
    work->kernels->normal(rng, self->momentum, (size_t)n_moving(work->model) + 1);
    for (int32_t o = 1; o <= n_moving(work->model); o++) {
        double size = work->scales.scales[o] / self->bend[o];
        self->position[o] = size + log(-expm1(-size));
        self->momentum[o] =
            self->momentum[o] * sqrt(self->mass[o]) + self->momentum[0] * self->loading[o];
    }
    set_widths(self);
    if (work->mixing)
        blsm_transport_mix(transport, work->mixing);

    /* The normals behind the shifts borrow the momenta's room. */
    if (transport->n_free > 1) {
        draw_normals(work, transport->momentum + block_size, (transport->n_blocks - 1) * lanes,
                     rng);
        for (size_t block = 1; block < transport->n_blocks; block++)
            memcpy(transport->position + (block + 1) * block_size - lanes,
                   transport->momentum + block_size + (block - 1) * lanes, lanes * sizeof(float));
    }
    draw_normals(work, transport->momentum + block_size, (transport->n_blocks - 1) * block_size,
                 rng);
    for (size_t slot = lanes; slot < transport->n_blocks * lanes; slot++)
        for (size_t row = 0; transport->group[slot] < 0 && row < transport->n_rows; row++) {
            size_t i = blsm_slot_index(transport, slot, transport->n_rows, row);
            transport->position[i] = transport->momentum[i] = 0;
        }
    work->kernels->enter(transport, point.values);
}

/* From the slopes by each span's log width^2 to the slopes by the log scales. */
static void add_span_slopes(blsm_hamiltonian *self)
{
    const blsm_model *model = self->work->model;
    const blsm_spans *spans = &model->spans;
    const blsm_scales *scales = &self->work->scales;
    double *by_power = self->transport.slopes;
    for (int32_t j = 1; j < spans->n_spans; j++)
        by_power[j] /= scales->powers[j];
    for (int32_t j = spans->n_spans - 1; j > 0; j--) {
        by_power[spans->base[j]] += by_power[j];
        self->slopes[spans->order[j]] += by_power[j] * spans->count[j];
    }
    for (int32_t o = 0; o <= model->order; o++)
        self->slopes[o] *= 2 * blsm_power(model->family, scales->scales[o]);
}

/* The passes meet the likelihood at the leaves of a tree. Other groups meet it here. */
static void pass_by_members(blsm_hamiltonian *self, const blsm_passes *passes, blsm_pass *pass)
{
    blsm_workspace *work = self->work;
    const blsm_model *model = work->model;
    size_t n_free = work->n_free;
    pass->values = pass->values ? pass->values : work->by_value;
    passes->descend(&self->transport, pass);
    blsm_logits(model, pass->values, NULL, work->by_leaf);
    blsm_softmax(model, work->kernels->exp, work->by_leaf,
                 pass->measure ? &pass->log_likelihood : NULL);
    pass->log_density += pass->log_likelihood;
    for (size_t l = 0; l < (size_t)model->n_leaves; l++)
        for (size_t k = 0; k < n_free; k++)
            work->by_leaf[l * n_free + k] *= work->leaf_sizes[l];
    blsm_group_sums(model, n_free, work->by_leaf, work->by_value);
    for (size_t i = 0; i < blsm_n_values(model); i++)
        work->by_value[i] = work->counts[i] - work->by_value[i];
    pass->slopes = work->by_value;
    passes->ascend(&self->transport, pass);
}

/* By the Sherman-Morrison formula, a scale's velocity is (momentum - loading * this) / mass. */
static double joint_momentum(const blsm_hamiltonian *self)
{
    double sum = 0, norm = 1;
    for (int32_t o = 1; o <= n_moving(self->work->model); o++) {
        double weight = self->loading[o] / self->mass[o];
        sum += weight * self->momentum[o];
        norm += weight * self->loading[o];
    }
    return sum / norm;
}

static double velocity(const blsm_hamiltonian *self, int32_t o, double joint)
{
    return (self->momentum[o] - self->loading[o] * joint) / self->mass[o];
}

void blsm_hamiltonian_pass(blsm_hamiltonian *self, blsm_pass *pass, double drift)
{
    blsm_workspace *work = self->work;
    const blsm_model *model = work->model;
    for (int32_t o = 1; o <= n_moving(model); o++) {
        double t = self->position[o], small = exp(-fabs(t)), size = blsm_max(t, 0) + log1p(small);
        double logistic = (t > 0 ? 1 : small) / (1 + small);
        work->scales.scales[o] = self->bend[o] * size;
        self->log_scales[o] = log(work->scales.scales[o]);
        self->rate[o] = logistic / size;
        self->force[o] = 1 - logistic - self->rate[o]; /* from the Jacobian */
        if (pass->measure)
            pass->log_density += log(self->rate[o]);
    }
    /* Any force that depends on the positions alone keeps the move exact, so it may be rough. */
    bool quick = set_widths(self) && !pass->measure;
    const blsm_passes *passes = quick ? work->kernels->quick : work->kernels->precise;
    memset(self->transport.slopes, 0, (size_t)model->spans.n_spans * sizeof(double));
    memset(self->slopes, 0, (size_t)(model->order + 1) * sizeof(double));
    if (model->members) {
        pass_by_members(self, passes, pass);
    } else {
        passes->descend(&self->transport, pass);
        passes->ascend(&self->transport, pass);
    }
    add_span_slopes(self);
    pass->log_density += blsm_hyperprior_log_density(&model->hyperprior, model->order,
                                                     self->log_scales, self->slopes);
    double probed = 0;
    for (int32_t o = 1; o <= n_moving(model); o++) {
        self->force[o] += self->slopes[o] * self->rate[o];
        self->momentum[o] += pass->kick * self->force[o];
        probed += blsm_order_row(self->tuning, model, BLSM_PROBE)[o] * self->slopes[o];
    }
    double joint = joint_momentum(self);
    for (int32_t o = 1; o <= n_moving(model); o++) {
        self->position[o] += drift * velocity(self, o, joint);
        self->mean_force[o] += self->slopes[o];
        self->force_variance[o] += self->slopes[o] * self->slopes[o];
        self->force_covariance[o] += self->slopes[o] * probed;
    }
}

/* Turns the passes' sums into moments about the trajectory's own mean. That mean says how far the
 * chain is from equilibrium, and on large data it would swamp the curvature. */
static void centre_forces(blsm_hamiltonian *self, int n_passes)
{
    const blsm_model *model = self->work->model;
    double *mean = self->mean_force, probed = 0;
    for (int32_t o = 1; o <= n_moving(model); o++) {
        mean[o] /= n_passes;
        probed += blsm_order_row(self->tuning, model, BLSM_PROBE)[o] * mean[o];
    }
    for (int32_t o = 1; o <= n_moving(model); o++) {
        self->force_variance[o] = self->force_variance[o] / n_passes - mean[o] * mean[o];
        self->force_covariance[o] = self->force_covariance[o] / n_passes - mean[o] * probed;
    }
}

static double kinetic_energy(const blsm_hamiltonian *self)
{
    const blsm_transport *transport = &self->transport;
    double sums[4] = {0}; /* several, which need not wait for each other */
    for (size_t i = 0; i < transport->n_blocks * transport->n_rows * transport->lanes; i += 4)
        for (size_t j = 0; j < 4; j++)
            sums[j] += (double)transport->momentum[i + j] * transport->momentum[i + j];
    double total = sums[0] + sums[1] + sums[2] + sums[3];
    double joint = joint_momentum(self);
    for (int32_t o = 1; o <= n_moving(transport->model); o++)
        total += self->momentum[o] * velocity(self, o, joint);
    return 0.5 * total;
}

blsm_outcome blsm_hamiltonian_move(blsm_hamiltonian *self, blsm_point point, bitgen_t *rng,
                                   blsm_monitor *monitor)
{
    const blsm_model *model = self->work->model;
    const blsm_stepping *stepping = self->tuning->stepping;
    size_t n_orders = (size_t)model->order + 1, n_values = blsm_n_values(model);
    /* Varying both avoids resonance, and gets through places where the usual step is too long. */
    double step = stepping->step * (1 - 0.7 * pow(blsm_uniform(rng), 3));
    double mean_steps = blsm_clamp(stepping->duration / stepping->step, 1, MAX_STEPS);
    int n_steps = (int)(mean_steps * (0.5 + blsm_uniform(rng)) + 1);
    blsm_pass inner = {.kick = (float)step, .drift = (float)step};
    if (self->nearly_standard) {
        /* The coordinates are nearly standard normal, so split the force into -z and the rest.
         * Under -z alone, (z, p) turns by the angle `step`, which is exactly three shears:
         *     p -= tan(step / 2) z,    z += sin(step) p,    p -= tan(step / 2) z.
         * The rest, force + z, kicks for half a step on either side. Between two drifts, p thus
         * gains step (force + z) - 2 tan(step / 2) z, which is kick * force + spring * z. */
        inner.spring = (float)(step - 2 * tan(step / 2));
        inner.drift = (float)sin(step);
    }
    blsm_pass first = {inner.kick / 2, inner.spring / 2, inner.drift, .measure = true},
              last = first;
    last.drift = 0;
    last.values = self->work->other_by_value;

    blsm_hamiltonian_enter(self, point, rng);
    for (size_t o = 0; o < n_orders; o++)
        self->mean_force[o] = self->force_variance[o] = self->force_covariance[o] = 0;
    double gain = kinetic_energy(self);
    blsm_hamiltonian_pass(self, &first, step);
    for (int i = 1; i < n_steps; i++) {
        if (blsm_stopped_after(monitor, blsm_pass_cost(model)))
            return (blsm_outcome){0, NAN};
        blsm_hamiltonian_pass(self, &inner, step);
    }
    blsm_hamiltonian_pass(self, &last, 0);
    centre_forces(self, n_steps + 1);
    gain += last.log_density - first.log_density - kinetic_energy(self);

    blsm_outcome outcome = {isfinite(gain) ? exp(blsm_min(gain, 0)) : 0, first.log_likelihood};
    if (blsm_uniform(rng) < outcome.acceptance) {
        memcpy(point.values, last.values, n_values * sizeof(double));
        memcpy(point.log_scales, self->log_scales, n_orders * sizeof(double));
        outcome.log_likelihood = last.log_likelihood;
    }
    return outcome;
}
