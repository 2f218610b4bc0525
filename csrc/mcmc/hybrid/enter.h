/* From the groups' values to their coordinates. */
#include "block.h"
#include "simd/elementary.h"

/* The inverse of going down. c is drawn, from the standard normal that stands in its place. */
TARGET static void enter(const blsm_transport *transport, const double *values)
{
    for (size_t part = PARTS; part < transport->n_blocks * PARTS; part++) {
        bool cauchy = transport->model->family == BLSM_CAUCHY;
        block_shape shape = {transport->n_free, cauchy,
                             !cauchy || transport->has_tight[part / PARTS]};
        block_view block = block_at(transport, part, shape.n_free);
        look_at_parents(transport, block, shape);
        vector width = block.summary->width, c = {0}, precision = splat(PHANTOM);
        for (size_t k = 0; k < shape.n_free; k++) {
            cell *own = block.cells + k;
            class_constants constants = constants_of(block, shape, k, width);
            for (int i = 0; i < LANES; i++)
                own->value[i] = block.group[i] < 0 ? 0 : values[block.group[i] * shape.n_free + k];
            c += constants.h * (own->path_sum + own->value) - constants.pull;
            precision += constants.h;
        }
        if (shape.has_tight && shape.n_free > 1) {
            c = c / precision + load(block.position, shape.n_free) / vsqrt(precision);
            store(block.position, shape.n_free,
                  (c - block.summary->c_centre) / block.summary->c_spread);
        } else {
            c = splat(0);
        }
        for (size_t k = 0; k < shape.n_free; k++) {
            cell *own = block.cells + k;
            class_constants constants = constants_of(block, shape, k, width);
            vector stretch = shape.has_tight ? own->stretch : splat(1),
                   sd = stretch * constants.prior_sd;
            vector z = own->value / sd - sd * (constants.pull + constants.h * (c - own->path_sum)),
                   loose = z;
            if (shape.cauchy) {
                vector size = vabs(own->value) / width;
                loose = signed_like(vlog(size + vsqrt(size * size + 1)), own->value) /
                        constants.sinh_factor;
            }
            store(block.position, k, either(shape, constants, loose, z));
            own->path_sum += own->value;
        }
    }
}
