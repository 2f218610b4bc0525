/* The passes over the groups in the coordinates of hybrid/transport.h, whose notation this uses.
 *
 * Going down turns coordinates into values and path sums. Going up is the same calculation
 * differentiated in reverse, and `slope` always means a derivative of the log density. */
#include "../hybrid/transport.h"
#include "softmax.h"

/* A phantom class of this precision gives c a proper distribution where every h is 0. */
#define PHANTOM 1e-30
#define MAX_SINH_ARGUMENT 230 /* values up to 1e100 widths */

typedef float narrow __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t integers __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

typedef struct __attribute__((may_alias)) {
    vector path_sum, slope, value;
    vector stretch; /* sqrt(w), or for a loose value the cosh that goes with its sinh */
} cell;

typedef struct __attribute__((may_alias)) {
    vector width;
    vector c_spread, c_centre; /* 1 / sqrt(A) and -B / A */
    vector misfit;             /* the slope by c, sum h (x - c) - b */
    vector scaled_misfit;      /* the same over sum h */
} summary;

/* Constant in each compiled copy of a loop, so that what a block does not need costs nothing. */
typedef struct {
    size_t n_free;
    bool cauchy; /* and so may hold loose values */
    bool tight;  /* whether it holds any others */
    bool measure;
} shape;

typedef struct {
    vector *position, *momentum;
    const narrow *pseudo;
    const vector *mixing;
    const size_t *parent;
    const int32_t *span, *group;
    cell *cells;
    summary *summary;
} block;

/* A class's constants in one block. */
typedef struct {
    vector h, b, pace, prior_sd;
    bits loose;
} constants;

typedef struct {
    vector log_density, log_likelihood;
} totals;

INLINE block block_at(const blsm_transport *t, size_t index, size_t n_free)
{
    size_t n_rows = n_free + (n_free > 1), kept = index < t->n_inner ? index : t->n_inner;
    return (block){
        .position = (vector *)t->position + index * n_rows,
        .momentum = (vector *)t->momentum + index * n_rows,
        .pseudo = (const narrow *)t->pseudo + index * n_free * 2,
        .mixing = (const vector *)t->mixing + (t->model->family == BLSM_CAUCHY) * index * n_free,
        .parent = t->parent + index * LANES,
        .span = t->span + index * LANES,
        .group = t->group + index * LANES,
        .cells = (cell *)t->cells + kept * n_free,
        .summary = (summary *)t->summaries + kept,
    };
}

INLINE constants constants_of(block at, shape is, size_t k, vector width)
{
    vector h = WIDEN(at.pseudo[2 * k]), b = WIDEN(at.pseudo[2 * k + 1]);
    bits loose = is.cauchy ? (bits)(h == 0) : (bits){0};
    vector prior_sd = width;
    if (is.cauchy && is.tight)
        prior_sd *= at.mixing[k];
    return (constants){h, is.cauchy ? choose(loose, splat(0), b) : b, b, prior_sd, loose};
}

/* Picks between a loose and a tight value's formula, leaving out one that the block lacks. */
INLINE vector either(shape is, constants of, vector loose, vector tight)
{
    return !is.cauchy ? tight : !is.tight ? loose : choose(of.loose, loose, tight);
}

INLINE vector parent_path_sums(const blsm_transport *t, block at, size_t k)
{
    const double *row = t->cells + k * BLSM_CELL_SIZE * LANES;
    return GATHER(row, at.parent);
}

/* Sets the width, each class's stretch, and c's distribution. Leaves y in the path sums. */
INLINE void look_at_parents(const blsm_transport *t, block at, shape is)
{
    vector width = GATHER(t->widths, at.span), a = splat(PHANTOM), b = {0};
    for (size_t k = 0; k < is.n_free; k++) {
        vector y = at.cells[k].path_sum = parent_path_sums(t, at, k);
        if (!is.tight)
            continue;
        constants of = constants_of(at, is, k, width);
        vector w = 1 / (1 + of.prior_sd * of.prior_sd * of.h);
        at.cells[k].stretch = vsqrt(w);
        a += of.h * w;
        b += w * (of.b - of.h * y);
    }
    at.summary->width = width;
    if (is.tight && is.n_free > 1) {
        vector inverse = 1 / a;
        at.summary->c_spread = vsqrt(inverse);
        at.summary->c_centre = -b * inverse;
    }
}

INLINE void go_down(const blsm_transport *t, block at, shape is, blsm_pass *pass, totals *sums)
{
    look_at_parents(t, at, is);
    bool shifts = is.tight && is.n_free > 1;
    vector width = at.summary->width, c = {0}, density = {0};
    if (shifts)
        c = at.summary->c_centre + at.summary->c_spread * at.position[is.n_free];
    vector misfit = -PHANTOM * c, precision = splat(PHANTOM);
    for (size_t k = 0; k < is.n_free; k++) {
        cell *own = at.cells + k;
        constants of = constants_of(at, is, k, width);
        vector z = at.position[k], y = own->path_sum, stretch = is.tight ? own->stretch : splat(1);
        vector standard = z, sinh = {0}, cosh = {0}, u = of.pace * z; /* value / prior_sd */
        if (is.tight)
            standard = stretch * (stretch * of.prior_sd * (of.b + of.h * (c - y)) + z);
        if (is.cauchy) {
            vector half = 0.5 * vexp(vmin(vabs(u), splat(MAX_SINH_ARGUMENT))), other = 0.25 / half;
            sinh = signed_like(half - other, u);
            cosh = half + other;
            own->stretch = either(is, of, cosh, stretch);
        }
        own->value = either(is, of, width * sinh, of.prior_sd * standard);
        own->path_sum = y + own->value;
        own->slope = splat(0);
        misfit += of.h * (own->path_sum - c) - of.b;
        precision += of.h;
        if (is.measure) {
            vector log_stretch = vlog(own->stretch);
            vector beyond = choose((bits)(vabs(u) <= MAX_SINH_ARGUMENT), splat(0), splat(INFINITY));
            density +=
                either(is, of, -log_stretch - beyond, log_stretch - 0.5 * standard * standard);
            for (int i = 0; pass->values && i < LANES && at.group[i] >= 0; i++)
                pass->values[at.group[i] * is.n_free + k] = own->value[i];
        }
    }
    if (shifts) {
        at.summary->misfit = misfit;
        at.summary->scaled_misfit = misfit / precision;
        if (is.measure)
            density += vlog(at.summary->c_spread) - 0.5 * misfit * at.summary->scaled_misfit;
    }
    if (is.measure)
        sums->log_density += density;
}

INLINE void add_likelihood(const blsm_transport *t, size_t index, block at, shape is, totals *sums)
{
    const integers *counts = (const integers *)t->counts + (index - t->n_inner) * (is.n_free + 1);
    vector *weights = (vector *)t->weights, size = WIDEN(counts[is.n_free]), top, fixed;
    for (size_t k = 0; k < is.n_free; k++)
        weights[k] = at.cells[k].path_sum;
    vector total = weigh_classes(weights, is.n_free, weights, &top, &fixed), share = size / total;
    vector others = size;
    for (size_t k = 0; k < is.n_free; k++) {
        vector count = WIDEN(counts[k]);
        at.cells[k].slope = count - share * weights[k];
        others -= count;
        if (is.measure)
            sums->log_likelihood += count * (at.cells[k].path_sum - top);
    }
    if (is.measure)
        sums->log_likelihood -= others * top + size * vlog(total);
}

INLINE void kick_and_drift(block at, size_t row, vector force, const blsm_pass *pass)
{
    vector z = at.position[row], p = at.momentum[row] + pass->kick * (force + pass->spring * z);
    at.position[row] = pass->cosine * z + pass->sine * p;
    at.momentum[row] = pass->cosine * p - pass->spring * pass->sine * z;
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
        vector noise = spread * at.position[is.n_free], inverse = spread * spread;
        by_b = -by_c * inverse;
        by_a = by_b * (at.summary->c_centre + 0.5 * noise) - 0.5 * inverse;
        kick_and_drift(at, is.n_free, by_c * spread, pass);
    }
    for (size_t k = is.n_free; k-- > 0;) {
        const cell *own = at.cells + k;
        constants of = constants_of(at, is, k, width);
        vector z = at.position[k], slope = own->slope, stretch = own->stretch;
        vector force = {0}, own_part = {0}, to_parent = slope;
        vector loose_force = {0}, loose_part = 0.5 * slope * own->value;
        if (is.cauchy)
            loose_force =
                of.pace * (slope * width * stretch - own->value * inverse_width / stretch);
        if (is.tight) {
            vector w = stretch * stretch, e = of.b - of.h * (own->path_sum - own->value);
            vector standard = is.cauchy ? own->value / of.prior_sd : own->value * inverse_width;
            vector by_standard = slope * of.prior_sd - standard;
            force = by_standard * stretch;
            to_parent -= of.h * w * (by_standard * of.prior_sd + by_b);
            own_part = 0.5 * standard * standard +
                       by_standard * w * (standard - 0.5 * stretch * z) -
                       (1 - w) * (w * (by_a * of.h + by_b * e) + 0.5);
        }
        by_log_variance += either(is, of, loose_part, own_part);
        kick_and_drift(at, k, either(is, of, loose_force, force), pass);
        double *row = t->cells + (k * BLSM_CELL_SIZE + BLSM_SLOPE) * LANES;
        for (int i = 0; i < LANES; i++)
            row[at.parent[i]] += to_parent[i];
    }
    for (int i = 0; i < LANES; i++)
        t->slopes[at.span[i]] += by_log_variance[i];
}

typedef enum { DOWN, LEAF, UP } stage;

INLINE void visit_as(const blsm_transport *t, size_t index, stage now, shape is, blsm_pass *pass,
                     totals *sums)
{
    block at = block_at(t, index, is.n_free);
    if (now != UP)
        go_down(t, at, is, pass, sums);
    if (now == LEAF)
        add_likelihood(t, index, at, is, sums);
    if (now != DOWN)
        go_up(t, at, is, pass);
}

INLINE void visit(const blsm_transport *t, size_t index, stage now, size_t n_free, bool measure,
                  blsm_pass *pass, totals *sums)
{
    if (t->model->family == BLSM_GAUSSIAN)
        visit_as(t, index, now, (shape){n_free, false, true, measure}, pass, sums);
    else if (t->has_tight[index])
        visit_as(t, index, now, (shape){n_free, true, true, measure}, pass, sums);
    else
        visit_as(t, index, now, (shape){n_free, true, false, measure}, pass, sums);
}

INLINE void run_as(const blsm_transport *shared, bool down, size_t n_free, bool measure,
                   blsm_pass *result)
{
    /* Local copies, which the compiler knows that no store can change. */
    const blsm_transport t = *shared;
    blsm_pass pass = *result;
    totals sums = {{0}, {0}};
    for (size_t index = 1; down && index < t.n_inner; index++)
        visit(&t, index, DOWN, n_free, measure, &pass, &sums);
    for (size_t index = t.n_inner; !down && index < t.n_blocks; index++)
        visit(&t, index, LEAF, n_free, measure, &pass, &sums);
    for (size_t index = t.n_inner - 1; !down && index > 0; index--)
        visit(&t, index, UP, n_free, measure, &pass, &sums);
    result->log_likelihood += sum_lanes(sums.log_likelihood);
    result->log_density += sum_lanes(sums.log_density + sums.log_likelihood);
}

INLINE void run(const blsm_transport *t, bool down, blsm_pass *pass)
{
    if (pass->measure)
        run_as(t, down, t->n_free, true, pass);
    else if (t->n_free == 1)
        run_as(t, down, 1, false, pass);
    else
        run_as(t, down, t->n_free, false, pass);
}

TARGET static void descend(const blsm_transport *t, blsm_pass *pass) { run(t, true, pass); }

TARGET static void ascend(const blsm_transport *t, blsm_pass *pass) { run(t, false, pass); }

/* The inverse of going down. c is drawn, from the standard normal that stands in its place. */
TARGET static void enter(const blsm_transport *t, const double *values)
{
    for (size_t index = 1; index < t->n_blocks; index++) {
        bool cauchy = t->model->family == BLSM_CAUCHY;
        shape is = {t->n_free, cauchy, !cauchy || t->has_tight[index], false};
        block at = block_at(t, index, is.n_free);
        look_at_parents(t, at, is);
        vector width = at.summary->width, c = {0}, precision = splat(PHANTOM);
        for (size_t k = 0; k < is.n_free; k++) {
            cell *own = at.cells + k;
            constants of = constants_of(at, is, k, width);
            for (int i = 0; i < LANES; i++)
                own->value[i] = at.group[i] < 0 ? 0 : values[at.group[i] * is.n_free + k];
            c += of.h * (own->path_sum + own->value) - of.b;
            precision += of.h;
        }
        if (is.tight && is.n_free > 1) {
            c = c / precision + at.position[is.n_free] / vsqrt(precision);
            at.position[is.n_free] = (c - at.summary->c_centre) / at.summary->c_spread;
        } else {
            c = splat(0);
        }
        for (size_t k = 0; k < is.n_free; k++) {
            cell *own = at.cells + k;
            constants of = constants_of(at, is, k, width);
            vector stretch = is.tight ? own->stretch : splat(1), sd = stretch * of.prior_sd;
            vector z = own->value / sd - sd * (of.b + of.h * (c - own->path_sum)), loose = z;
            if (is.cauchy) {
                vector size = vabs(own->value) / width;
                loose = signed_like(vlog(size + vsqrt(size * size + 1)), own->value) / of.pace;
            }
            at.position[k] = either(is, of, loose, z);
            own->path_sum += own->value;
        }
    }
}
