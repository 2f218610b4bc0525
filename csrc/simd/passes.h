/* The passes over the groups in the coordinates of mcmc/hybrid/transport.h, whose notation this
 * uses.
 *
 * Going down turns coordinates into values and path sums. Going up is the same calculation
 * differentiated in reverse, and `slope` always means a derivative of the log density. Only the
 * passes in double precision work out the log density itself. */
#include "block.h"
#include "softmax.h"

#ifdef SINGLE
#define MAX_SINH_ARGUMENT 40
#else
#define MAX_SINH_ARGUMENT 230 /* values up to 1e100 widths */
#endif

typedef struct {
    vector log_density, log_likelihood;
    double *values;
} record;

INLINE void go_down(const blsm_transport *t, block at, shape is, record *out)
{
    look_at_parents(t, at, is);
    bool shifts = is.tight && is.n_free > 1;
    vector width = at.summary->width, c = {0}, density = {0};
    if (shifts)
        c = at.summary->c_centre + at.summary->c_spread * load(at.position, is.n_free);
    vector misfit = -PHANTOM * c, precision = splat(PHANTOM);
    for (size_t k = 0; k < is.n_free; k++) {
        cell *own = at.cells + k;
        constants of = constants_of(at, is, k, width);
        vector z = load(at.position, k), y = own->path_sum;
        vector stretch = is.tight ? own->stretch : splat(1);
        vector standard = z, sinh = {0}, cosh = {0}, u = of.sinh_factor * z; /* value / prior_sd */
        if (is.tight)
            standard = stretch * (stretch * of.prior_sd * (of.pull + of.h * (c - y)) + z);
        if (is.cauchy) {
            vector half = 0.5f * vexp(vmin(vabs(u), splat(MAX_SINH_ARGUMENT))),
                   other = 0.25f / half;
            sinh = signed_like(half - other, u);
            cosh = half + other;
            own->stretch = either(is, of, cosh, stretch);
        }
        own->value = either(is, of, width * sinh, of.prior_sd * standard);
        own->path_sum = y + own->value;
        own->slope = splat(0);
        misfit += of.h * (own->path_sum - c) - of.pull;
        precision += of.h;
#ifndef SINGLE
        vector log_stretch = vlog(own->stretch);
        vector beyond = choose((bits)(vabs(u) <= MAX_SINH_ARGUMENT), splat(0), splat(INFINITY));
        density += either(is, of, -log_stretch - beyond, log_stretch - 0.5 * standard * standard);
#endif
        for (int i = 0; out->values && i < LANES && at.group[i] >= 0; i++)
            out->values[at.group[i] * is.n_free + k] = own->value[i];
    }
    if (shifts) {
        at.summary->misfit = misfit;
        at.summary->scaled_misfit = misfit / precision;
#ifndef SINGLE
        density += vlog(at.summary->c_spread) - 0.5 * misfit * at.summary->scaled_misfit;
#endif
    }
    out->log_density += density;
}

INLINE void add_likelihood(const blsm_transport *t, size_t part, block at, shape is, record *out)
{
    size_t first = (part / PARTS - t->n_inner) * (is.n_free + 1) * PARTS + part % PARTS;
    const integers *counts = (const integers *)t->counts + first;
    vector *weights = (vector *)t->weights, size = CONVERT(counts[is.n_free * PARTS]), top, fixed;
    for (size_t k = 0; k < is.n_free; k++)
        weights[k] = at.cells[k].path_sum;
    vector total = weigh_classes(weights, is.n_free, weights, &top, &fixed), share = size / total;
    for (size_t k = 0; k < is.n_free; k++)
        at.cells[k].slope = CONVERT(counts[k * PARTS]) - share * weights[k];
#ifdef SINGLE
    (void)out;
#else
    vector others = size;
    for (size_t k = 0; k < is.n_free; k++) {
        vector count = CONVERT(counts[k * PARTS]);
        others -= count;
        out->log_likelihood += count * (at.cells[k].path_sum - top);
    }
    out->log_likelihood -= others * top + size * vlog(total);
#endif
}

/* Groups that form no tree are told their slopes. */
INLINE void take_slopes(block at, shape is, const double *slopes)
{
    for (size_t k = 0; k < is.n_free; k++)
        for (int i = 0; i < LANES && at.group[i] >= 0; i++)
            at.cells[k].slope[i] = (real)slopes[at.group[i] * is.n_free + k];
}

INLINE void kick_and_drift(block at, size_t row, vector force, const blsm_pass *pass)
{
    vector z = load(at.position, row);
    vector p = load(at.momentum, row) + (pass->kick * force + pass->spring * z);
    store(at.momentum, row, p);
    store(at.position, row, z + pass->drift * p);
}

/* Classes are visited last first, like the blocks, so that memory is read in one direction. */
INLINE void go_up(const blsm_transport *t, block at, shape is, const blsm_pass *pass)
{
    bool shifts = is.tight && is.n_free > 1;
    vector width = at.summary->width, inverse_width = 1 / width;
    vector by_a = {0}, by_b = {0}, by_log_variance = {0};
    if (shifts) {
        vector by_c = at.summary->misfit, spread = at.summary->c_spread;
        for (size_t k = is.n_free; k-- > 0;) {
            cell *own = at.cells + k;
            constants of = constants_of(at, is, k, width);
            own->slope -= at.summary->scaled_misfit * of.h;
            by_c += (own->slope * of.prior_sd * of.prior_sd - own->value) * of.h * own->stretch *
                    own->stretch;
        }
        vector noise = spread * load(at.position, is.n_free), inverse = spread * spread;
        by_b = -by_c * inverse;
        by_a = by_b * (at.summary->c_centre + 0.5f * noise) - 0.5f * inverse;
        kick_and_drift(at, is.n_free, by_c * spread, pass);
    }
    for (size_t k = is.n_free; k-- > 0;) {
        const cell *own = at.cells + k;
        constants of = constants_of(at, is, k, width);
        vector z = load(at.position, k), slope = own->slope, stretch = own->stretch;
        vector force = {0}, own_part = {0}, to_parent = slope;
        vector loose_force = {0}, loose_part = 0.5f * slope * own->value;
        if (is.cauchy)
            loose_force =
                of.sinh_factor * (slope * width * stretch - own->value * inverse_width / stretch);
        if (is.tight) {
            vector w = stretch * stretch, e = of.pull - of.h * (own->path_sum - own->value);
            vector standard = is.cauchy ? own->value / of.prior_sd : own->value * inverse_width;
            vector by_standard = slope * of.prior_sd - standard;
            force = by_standard * stretch;
            to_parent -= of.h * w * (by_standard * of.prior_sd + by_b);
            own_part = 0.5f * standard * standard +
                       by_standard * w * (standard - 0.5f * stretch * z) -
                       (1 - w) * (w * (by_a * of.h + by_b * e) + 0.5f);
        }
        by_log_variance += either(is, of, loose_part, own_part);
        kick_and_drift(at, k, either(is, of, loose_force, force), pass);
        real *row = (real *)t->cells + (k * BLSM_CELL_SIZE + BLSM_SLOPE) * BLOCK_LANES;
        for (int i = 0; i < LANES; i++)
            row[at.parent[i]] += to_parent[i];
    }
    for (int i = 0; i < LANES; i++)
        t->slopes[at.span[i]] += by_log_variance[i];
}

typedef enum { DOWN, LEAF, UP } stage;

INLINE void visit_as(const blsm_transport *t, size_t part, stage now, shape is,
                     const blsm_pass *pass, record *out)
{
    block at = block_at(t, part, is.n_free);
    if (now != UP)
        go_down(t, at, is, out);
    if (now == LEAF)
        add_likelihood(t, part, at, is, out);
    if (now == UP && pass->slopes)
        take_slopes(at, is, pass->slopes);
    if (now != DOWN)
        go_up(t, at, is, pass);
}

INLINE void visit(const blsm_transport *t, size_t part, stage now, size_t n_free,
                  const blsm_pass *pass, record *out)
{
    if (t->model->family == BLSM_GAUSSIAN)
        visit_as(t, part, now, (shape){n_free, false, true}, pass, out);
    else if (t->has_tight[part / PARTS])
        visit_as(t, part, now, (shape){n_free, true, true}, pass, out);
    else
        visit_as(t, part, now, (shape){n_free, true, false}, pass, out);
}

INLINE void run_as(const blsm_transport *shared, bool down, size_t n_free, blsm_pass *result)
{
    /* Local copies, which the compiler knows that no store can change. */
    const blsm_transport t = *shared;
    const blsm_pass pass = *result;
    record out = {.values = pass.values};
    size_t n_inner = t.n_inner * PARTS;
    for (size_t part = PARTS; down && part < n_inner; part++)
        visit(&t, part, DOWN, n_free, &pass, &out);
    for (size_t part = n_inner; !down && part < t.n_blocks * PARTS; part++)
        visit(&t, part, LEAF, n_free, &pass, &out);
    for (size_t part = n_inner - 1; !down && part >= PARTS; part--)
        visit(&t, part, UP, n_free, &pass, &out);
    result->log_likelihood += sum_lanes(out.log_likelihood);
    result->log_density += sum_lanes(out.log_density + out.log_likelihood);
}

INLINE void run(const blsm_transport *t, bool down, blsm_pass *pass)
{
    if (t->n_free == 1)
        run_as(t, down, 1, pass);
    else
        run_as(t, down, t->n_free, pass);
}

TARGET static void descend(const blsm_transport *t, blsm_pass *pass)
{
    /* The roots' empty parent, which a pass in the other precision may have written over. */
    memset(t->cells, 0, t->n_free * sizeof(cell));
    run(t, true, pass);
}

TARGET static void ascend(const blsm_transport *t, blsm_pass *pass) { run(t, false, pass); }
