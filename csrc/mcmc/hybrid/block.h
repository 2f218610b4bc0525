/* A vector's view of one block of groups, in the layout and notation of transport.h. */
#ifndef BLSM_BLOCK_H
#define BLSM_BLOCK_H

#include "simd/vector.h"
#include "transport.h"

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
    bool cauchy;    /* and so may hold loose values */
    bool has_tight; /* whether it holds any value that is not loose */
} block_shape;

typedef struct {
    float *position, *momentum;
    const float *pseudo, *mixing;
    const size_t *parent;
    const int32_t *span, *group;
    cell *cells;
    summary *summary;
} block_view;

/* A class's constants in one block. */
typedef struct {
    vector h, pull;     /* the pull is b; both are 0 for a loose value */
    vector sinh_factor; /* meaningful only for a loose value */
    vector prior_sd;
    bits loose;
} class_constants;

INLINE vector load(const float *lines, size_t row)
{
    return CONVERT(*(const floats *)(lines + row * BLOCK_LANES));
}

INLINE void store(float *lines, size_t row, vector x)
{
    *(floats *)(lines + row * BLOCK_LANES) = __builtin_convertvector(x, floats);
}

/* Parts are numbered through all the blocks. */
INLINE block_view block_at(const blsm_transport *transport, size_t part, size_t n_free)
{
    size_t index = part / PARTS, lane = part % PARTS * LANES, n_rows = n_free + (n_free > 1);
    size_t slot = index * BLOCK_LANES,
           kept = (index < transport->n_inner ? index : transport->n_inner) * BLOCK_LANES;
    return (block_view){
        .position = transport->position + slot * n_rows + lane,
        .momentum = transport->momentum + slot * n_rows + lane,
        .pseudo = transport->pseudo + slot * n_free * 2 + lane,
        .mixing =
            transport->mixing + (transport->model->family == BLSM_CAUCHY) * (slot * n_free + lane),
        .parent = transport->parent + slot + lane,
        .span = transport->span + slot + lane,
        .group = transport->group + slot + lane,
        .cells = (cell *)((real *)transport->cells + kept * n_free * BLSM_CELL_SIZE + lane),
        .summary = (summary *)((real *)transport->summaries + kept * BLSM_SUMMARY_SIZE + lane),
    };
}

INLINE class_constants constants_of(block_view block, block_shape shape, size_t k, vector width)
{
    vector h = load(block.pseudo, 2 * k), pull_or_factor = load(block.pseudo, 2 * k + 1);
    bits loose = shape.cauchy ? (bits)(h == 0) : (bits){0};
    vector prior_sd = width;
    if (shape.cauchy && shape.has_tight)
        prior_sd *= load(block.mixing, k);
    vector pull = shape.cauchy ? choose(loose, splat(0), pull_or_factor) : pull_or_factor;
    return (class_constants){h, pull, pull_or_factor, prior_sd, loose};
}

/* Picks between a loose and a tight value's formula, leaving out one that the block lacks. */
INLINE vector either(block_shape shape, class_constants constants, vector loose, vector tight)
{
    return !shape.cauchy ? tight : !shape.has_tight ? loose : choose(constants.loose, loose, tight);
}

INLINE vector parent_path_sums(const blsm_transport *transport, block_view block, size_t k)
{
    const real *row = (const real *)transport->cells + k * BLSM_CELL_SIZE * BLOCK_LANES;
    return GATHER(row, block.parent);
}

/* Sets the width, each class's stretch, and c's distribution. Leaves y in the path sums. */
INLINE void look_at_parents(const blsm_transport *transport, block_view block, block_shape shape)
{
    vector width = GATHER(transport->widths, block.span), A = splat(PHANTOM), B = {0};
    for (size_t k = 0; k < shape.n_free; k++) {
        vector y = block.cells[k].path_sum = parent_path_sums(transport, block, k);
        if (!shape.has_tight)
            continue;
        class_constants constants = constants_of(block, shape, k, width);
        vector w = 1 / (1 + constants.prior_sd * constants.prior_sd * constants.h);
        block.cells[k].stretch = vsqrt(w);
        A += constants.h * w;
        B += w * (constants.pull - constants.h * y);
    }
    block.summary->width = width;
    if (shape.has_tight && shape.n_free > 1) {
        vector inverse = 1 / A;
        block.summary->c_spread = vsqrt(inverse);
        block.summary->c_centre = -B * inverse;
    }
}

#endif
