/* The passes over the groups in the coordinates of transport.h, whose notation this uses.
 *
 * Going down turns coordinates into values and path sums. Going up is the same calculation
 * differentiated in reverse, and `slope` and `by_...` always mean a derivative of the log density.
 * Only the passes in double precision work out the log density itself. Sums are over a group's
 * free classes, and the index k is left out. */
#include "block.h"
#include "simd/softmax.h"

#ifdef SINGLE
#define MAX_SINH_ARGUMENT 40
#else
#define MAX_SINH_ARGUMENT 230 /* values up to 1e100 widths */
#endif

typedef struct {
    vector log_density, log_likelihood;
    double *values;
} pass_results;

/* With s = sqrt(V) the prior sd, a group's path sums are x = y + value, where
 *
 *     tight:  value = s q,            q = w s (e + h c) + sqrt(w) z    (q is `standard`)
 *     loose:  value = width sinh(u),  u = sinh_factor z.
 *
 * Up to a constant, the log density is the leaves' log-likelihood plus, for each group, the logs of
 *
 *                    density                  Jacobian         product
 *     tight value    exp(-q^2 / 2) / s        s sqrt(w)        sqrt(w) exp(-q^2 / 2)
 *     loose value    1 / (width cosh(u)^2)    width cosh(u)    1 / cosh(u)
 *     c, given x     exp(-m^2 / (2 H))        1 / sqrt(A)      exp(-m^2 / (2 H)) / sqrt(A)
 *
 * where m = sum [h (x - c) - b] is the `misfit` and H = sum h. The Jacobians multiply because
 * the map is triangular: a parent comes first, then c, then the values. */
INLINE void go_down(const blsm_transport *transport, block_view block, block_shape shape,
                    pass_results *out)
{
    look_at_parents(transport, block, shape);
    bool shifts = shape.has_tight && shape.n_free > 1;
    vector width = block.summary->width, c = {0}, density = {0};
    if (shifts)
        c = block.summary->c_centre + block.summary->c_spread * load(block.position, shape.n_free);
    vector misfit = -PHANTOM * c, precision = splat(PHANTOM);
    for (size_t k = 0; k < shape.n_free; k++) {
        cell *own = block.cells + k;
        class_constants constants = constants_of(block, shape, k, width);
        vector z = load(block.position, k), y = own->path_sum;
        vector stretch = shape.has_tight ? own->stretch : splat(1);
        vector standard = z, sinh = {0}, cosh = {0}, u = constants.sinh_factor * z;
        if (shape.has_tight)
            standard =
                stretch *
                (stretch * constants.prior_sd * (constants.pull + constants.h * (c - y)) + z);
        if (shape.cauchy) {
            vector half = 0.5f * vexp(vmin(vabs(u), splat(MAX_SINH_ARGUMENT))),
                   other = 0.25f / half;
            sinh = signed_like(half - other, u);
            cosh = half + other;
            own->stretch = either(shape, constants, cosh, stretch);
        }
        own->value = either(shape, constants, width * sinh, constants.prior_sd * standard);
        own->path_sum = y + own->value;
        own->slope = splat(0);
        misfit += constants.h * (own->path_sum - c) - constants.pull;
        precision += constants.h;
#ifndef SINGLE
        vector log_stretch = vlog(own->stretch);
        vector beyond = choose((bits)(vabs(u) <= MAX_SINH_ARGUMENT), splat(0), splat(INFINITY));
        density += either(shape, constants, -log_stretch - beyond,
                          log_stretch - 0.5 * standard * standard);
#endif
        for (int i = 0; out->values && i < LANES && block.group[i] >= 0; i++)
            out->values[block.group[i] * shape.n_free + k] = own->value[i];
    }
    if (shifts) {
        block.summary->misfit = misfit;
        block.summary->scaled_misfit = misfit / precision;
#ifndef SINGLE
        density += vlog(block.summary->c_spread) - 0.5 * misfit * block.summary->scaled_misfit;
#endif
    }
    out->log_density += density;
}

INLINE void add_likelihood(const blsm_transport *transport, size_t part, block_view block,
                           block_shape shape, pass_results *out)
{
    size_t first = (part / PARTS - transport->n_inner) * (shape.n_free + 1) * PARTS + part % PARTS;
#ifdef SINGLE
    const vector *counts = (const vector *)transport->quick_counts + first;
#else
    const vector *counts = (const vector *)transport->counts + first;
#endif
    vector *weights = (vector *)transport->weights, size = counts[shape.n_free * PARTS], top, fixed;
    for (size_t k = 0; k < shape.n_free; k++)
        weights[k] = block.cells[k].path_sum;
    vector total = weigh_classes(weights, shape.n_free, weights, &top, &fixed),
           share = size / total;
    for (size_t k = 0; k < shape.n_free; k++)
        block.cells[k].slope = counts[k * PARTS] - share * weights[k];
#ifdef SINGLE
    (void)out;
#else
    vector others = size;
    for (size_t k = 0; k < shape.n_free; k++) {
        vector count = counts[k * PARTS];
        others -= count;
        out->log_likelihood += count * (block.cells[k].path_sum - top);
    }
    out->log_likelihood -= others * top + size * vlog(total);
#endif
}

/* Groups that form no tree are told their slopes. */
INLINE void take_slopes(block_view block, block_shape shape, const double *slopes)
{
    for (size_t k = 0; k < shape.n_free; k++)
        for (int i = 0; i < LANES && block.group[i] >= 0; i++)
            block.cells[k].slope[i] = (real)slopes[block.group[i] * shape.n_free + k];
}

INLINE void kick_and_drift(block_view block, size_t row, vector force, const blsm_pass *pass)
{
    vector z = load(block.position, row);
    vector p = load(block.momentum, row) + (pass->kick * force + pass->spring * z);
    store(block.momentum, row, p);
    store(block.position, row, z + pass->drift * p);
}

/* The chain rule through go_down, last step first. A cell's slope arrives as the derivative by x of
 * everything below: the likelihood at a leaf, or else the sum of the children's `to_parent`.
 * Without a c, steps 1, 3 and 4 drop out and by_A = by_B = 0.
 *
 * 1. x also enters m, so the whole slope by x, and hence by the value, is g = slope - h m / H.
 * 2. q enters the value and its own prior: by_standard = g s - q.
 * 3. c enters m, which gives (m / H) sum h = m, and each q, with dq/dc = w s h:
 *        by_c = m + sum by_standard w s h = m + sum (g V - value) h w.
 * 4. c = -B / A + noise, where noise = z_c / sqrt(A), and the density has -log(A) / 2:
 *        force on z_c = by_c / sqrt(A),    by_B = -by_c / A,
 *        by_A = by_B (-B / A + noise / 2) - 1 / (2 A).
 * 5. z enters only q: tight_force = by_standard sqrt(w).
 * 6. y enters x, and q and B through e, with de/dy = -h:
 *        to_parent = g - h w (by_standard s + by_B).
 * 7. V is width^2 times a fixed mixing factor. By log V, s' = s / 2 and w' = -w (1 - w), so
 *    q' = w (q - sqrt(w) z / 2) - q / 2. The slope by log width^2 is then
 *        tight_part = g value / 2 + by_standard q'                  through s and q
 *                     - (1 - w) w (by_A h + by_B e) - (1 - w) / 2   through A, B and log sqrt(w),
 *    in which g value / 2 - by_standard q / 2 simplifies to q^2 / 2.
 *
 * A loose value has h = b = 0, so it adds nothing to m, A or B, and to_parent = g. Its stretch is
 * cosh(u), and tanh(u) = value / (width cosh(u)):
 *        loose_force = sinh_factor (g width cosh(u) - tanh(u)),    loose_part = g value / 2.
 *
 * Classes are visited last first, like the blocks, so that memory is read in one direction. */
INLINE void go_up(const blsm_transport *transport, block_view block, block_shape shape,
                  const blsm_pass *pass)
{
    bool shifts = shape.has_tight && shape.n_free > 1;
    vector width = block.summary->width, inverse_width = 1 / width;
    vector by_A = {0}, by_B = {0}, by_log_variance = {0};
    if (shifts) {
        vector by_c = block.summary->misfit, spread = block.summary->c_spread;
        for (size_t k = shape.n_free; k-- > 0;) {
            cell *own = block.cells + k;
            class_constants constants = constants_of(block, shape, k, width);
            own->slope -= block.summary->scaled_misfit * constants.h;
            by_c += (own->slope * constants.prior_sd * constants.prior_sd - own->value) *
                    constants.h * own->stretch * own->stretch;
        }
        vector noise = spread * load(block.position, shape.n_free), inverse = spread * spread;
        by_B = -by_c * inverse;
        by_A = by_B * (block.summary->c_centre + 0.5f * noise) - 0.5f * inverse;
        kick_and_drift(block, shape.n_free, by_c * spread, pass);
    }
    for (size_t k = shape.n_free; k-- > 0;) {
        const cell *own = block.cells + k;
        class_constants constants = constants_of(block, shape, k, width);
        vector z = load(block.position, k), slope = own->slope, stretch = own->stretch;
        vector tight_force = {0}, tight_part = {0}, to_parent = slope;
        vector loose_force = {0}, loose_part = 0.5f * slope * own->value;
        if (shape.cauchy)
            loose_force = constants.sinh_factor *
                          (slope * width * stretch - own->value * inverse_width / stretch);
        if (shape.has_tight) {
            vector w = stretch * stretch,
                   e = constants.pull - constants.h * (own->path_sum - own->value);
            vector standard =
                shape.cauchy ? own->value / constants.prior_sd : own->value * inverse_width;
            vector by_standard = slope * constants.prior_sd - standard;
            tight_force = by_standard * stretch;
            to_parent -= constants.h * w * (by_standard * constants.prior_sd + by_B);
            tight_part = 0.5f * standard * standard +
                         by_standard * w * (standard - 0.5f * stretch * z) -
                         (1 - w) * (w * (by_A * constants.h + by_B * e) + 0.5f);
        }
        by_log_variance += either(shape, constants, loose_part, tight_part);
        kick_and_drift(block, k, either(shape, constants, loose_force, tight_force), pass);
        real *row = (real *)transport->cells + (k * BLSM_CELL_SIZE + BLSM_SLOPE) * BLOCK_LANES;
        for (int i = 0; i < LANES; i++)
            row[block.parent[i]] += to_parent[i];
    }
    for (int i = 0; i < LANES; i++)
        transport->slopes[block.span[i]] += by_log_variance[i];
}

typedef enum { DOWN, LEAF, UP } pass_stage;

INLINE void visit_as(const blsm_transport *transport, size_t part, pass_stage stage,
                     block_shape shape, const blsm_pass *pass, pass_results *out)
{
    block_view block = block_at(transport, part, shape.n_free);
    if (stage != UP)
        go_down(transport, block, shape, out);
    if (stage == LEAF)
        add_likelihood(transport, part, block, shape, out);
    if (stage == UP && pass->slopes)
        take_slopes(block, shape, pass->slopes);
    if (stage != DOWN)
        go_up(transport, block, shape, pass);
}

INLINE void visit(const blsm_transport *transport, size_t part, pass_stage stage, size_t n_free,
                  const blsm_pass *pass, pass_results *out)
{
    if (transport->model->family == BLSM_GAUSSIAN)
        visit_as(transport, part, stage, (block_shape){n_free, false, true}, pass, out);
    else if (transport->has_tight[part / PARTS])
        visit_as(transport, part, stage, (block_shape){n_free, true, true}, pass, out);
    else
        visit_as(transport, part, stage, (block_shape){n_free, true, false}, pass, out);
}

INLINE void run_as(const blsm_transport *shared, bool down, size_t n_free, blsm_pass *result)
{
    /* Local copies, which the compiler knows that no store can change. */
    const blsm_transport transport = *shared;
    const blsm_pass pass = *result;
    pass_results out = {.values = pass.values};
    size_t n_inner = transport.n_inner * PARTS;
    for (size_t part = PARTS; down && part < n_inner; part++)
        visit(&transport, part, DOWN, n_free, &pass, &out);
    for (size_t part = n_inner; !down && part < transport.n_blocks * PARTS; part++)
        visit(&transport, part, LEAF, n_free, &pass, &out);
    for (size_t part = n_inner - 1; !down && part >= PARTS; part--)
        visit(&transport, part, UP, n_free, &pass, &out);
    result->log_likelihood += sum_lanes(out.log_likelihood);
    result->log_density += sum_lanes(out.log_density + out.log_likelihood);
}

INLINE void run(const blsm_transport *transport, bool down, blsm_pass *pass)
{
    if (transport->n_free == 1)
        run_as(transport, down, 1, pass);
    else
        run_as(transport, down, transport->n_free, pass);
}

TARGET static void descend(const blsm_transport *transport, blsm_pass *pass)
{
    /* The roots' empty parent, which a pass in the other precision may have written over. */
    memset(transport->cells, 0, transport->n_free * sizeof(cell));
    run(transport, true, pass);
}

TARGET static void ascend(const blsm_transport *transport, blsm_pass *pass)
{
    run(transport, false, pass);
}
