/* A vector's view of one block of groups, in the layout and notation of mcmc/hybrid/transport.h. */
#ifndef BLSM_BLOCK_H
#define BLSM_BLOCK_H

#include "mcmc/hybrid/transport.h"
#include "vector.h"

/* A block fills a vector of floats. Vectors of doubles take it in two parts. */
#define BLOCK_LANES (VECTOR_BYTES / 4)
#define PARTS (BLOCK_LANES / LANES)
#define LINE(name)                                                                                 \
    union {                                                                                        \
        vector name;                                                                               \
        real all_##name[BLOCK_LANES];                                                              \
    }

/* A phantom class of this precision gives c a proper distribution where every h is 0. */
#define PHANTOM 1e-30f

typedef struct __attribute__((may_alias)) {
    LINE(path_sum);
    LINE(slope);
    LINE(value);
    LINE(stretch); /* sqrt(w), or for a loose value the cosh that goes with its sinh */
} cell;

typedef struct __attribute__((may_alias)) {
    LINE(width);
    LINE(c_spread);      /* 1 / sqrt(A) */
    LINE(c_centre);      /* -B / A */
    LINE(misfit);        /* the slope by c, sum h (x - c) - b */
    LINE(scaled_misfit); /* the same over sum h */
} summary;

/* Constant in each compiled copy of a loop, so that what a block does not need costs nothing. */
typedef struct {
    size_t n_free;
    bool cauchy; /* and so may hold loose values */
    bool tight;  /* whether it holds any others */
} shape;

typedef struct {
    float *position, *momentum;
    const float *pseudo, *mixing;
    const size_t *parent;
    const int32_t *span, *group;
    cell *cells;
    summary *summary;
} block;

/* A class's constants in one block. */
typedef struct {
    vector h, pull;     /* the pull is b; both are 0 for a loose value */
    vector sinh_factor; /* meaningful only for a loose value */
    vector prior_sd;
    bits loose;
} constants;

INLINE vector load(const float *lines, size_t row)
{
    return CONVERT(*(const floats *)(lines + row * BLOCK_LANES));
}

INLINE void store(float *lines, size_t row, vector x)
{
    *(floats *)(lines + row * BLOCK_LANES) = __builtin_convertvector(x, floats);
}

/* Parts are numbered through all the blocks. */
INLINE block block_at(const blsm_transport *t, size_t part, size_t n_free)
{
    size_t index = part / PARTS, lane = part % PARTS * LANES, n_rows = n_free + (n_free > 1);
    size_t slot = index * BLOCK_LANES,
           kept = (index < t->n_inner ? index : t->n_inner) * BLOCK_LANES;
    return (block){
        .position = t->position + slot * n_rows + lane,
        .momentum = t->momentum + slot * n_rows + lane,
        .pseudo = t->pseudo + slot * n_free * 2 + lane,
        .mixing = t->mixing + (t->model->family == BLSM_CAUCHY) * (slot * n_free + lane),
        .parent = t->parent + slot + lane,
        .span = t->span + slot + lane,
        .group = t->group + slot + lane,
        .cells = (cell *)((real *)t->cells + kept * n_free * BLSM_CELL_SIZE + lane),
        .summary = (summary *)((real *)t->summaries + kept * BLSM_SUMMARY_SIZE + lane),
    };
}

INLINE constants constants_of(block at, shape is, size_t k, vector width)
{
    vector h = load(at.pseudo, 2 * k), pull_or_factor = load(at.pseudo, 2 * k + 1);
    bits loose = is.cauchy ? (bits)(h == 0) : (bits){0};
    vector prior_sd = width;
    if (is.cauchy && is.tight)
        prior_sd *= load(at.mixing, k);
    vector pull = is.cauchy ? choose(loose, splat(0), pull_or_factor) : pull_or_factor;
    return (constants){h, pull, pull_or_factor, prior_sd, loose};
}

/* Picks between a loose and a tight value's formula, leaving out one that the block lacks. */
INLINE vector either(shape is, constants of, vector loose, vector tight)
{
    return !is.cauchy ? tight : !is.tight ? loose : choose(of.loose, loose, tight);
}

INLINE vector parent_path_sums(const blsm_transport *t, block at, size_t k)
{
    const real *row = (const real *)t->cells + k * BLSM_CELL_SIZE * BLOCK_LANES;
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
        b += w * (of.pull - of.h * y);
    }
    at.summary->width = width;
    if (is.tight && is.n_free > 1) {
        vector inverse = 1 / a;
        at.summary->c_spread = vsqrt(inverse);
        at.summary->c_centre = -b * inverse;
    }
}

#endif
