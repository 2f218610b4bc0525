/* From the groups' values to their coordinates. */
#include "block.h"
#include "elementary.h"

/* The inverse of going down. c is drawn, from the standard normal that stands in its place. */
TARGET static void enter(const blsm_transport *t, const double *values)
{
    for (size_t part = PARTS; part < t->n_blocks * PARTS; part++) {
        bool cauchy = t->model->family == BLSM_CAUCHY;
        shape is = {t->n_free, cauchy, !cauchy || t->has_tight[part / PARTS]};
        block at = block_at(t, part, is.n_free);
        look_at_parents(t, at, is);
        vector width = at.summary->width, c = {0}, precision = splat(PHANTOM);
        for (size_t k = 0; k < is.n_free; k++) {
            cell *own = at.cells + k;
            constants of = constants_of(at, is, k, width);
            for (int i = 0; i < LANES; i++)
                own->value[i] = at.group[i] < 0 ? 0 : values[at.group[i] * is.n_free + k];
            c += of.h * (own->path_sum + own->value) - of.pull;
            precision += of.h;
        }
        if (is.tight && is.n_free > 1) {
            c = c / precision + load(at.position, is.n_free) / vsqrt(precision);
            store(at.position, is.n_free, (c - at.summary->c_centre) / at.summary->c_spread);
        } else {
            c = splat(0);
        }
        for (size_t k = 0; k < is.n_free; k++) {
            cell *own = at.cells + k;
            constants of = constants_of(at, is, k, width);
            vector stretch = is.tight ? own->stretch : splat(1), sd = stretch * of.prior_sd;
            vector z = own->value / sd - sd * (of.pull + of.h * (c - own->path_sum)), loose = z;
            if (is.cauchy) {
                vector size = vabs(own->value) / width;
                loose =
                    signed_like(vlog(size + vsqrt(size * size + 1)), own->value) / of.sinh_factor;
            }
            store(at.position, k, either(is, of, loose, z));
            own->path_sum += own->value;
        }
    }
}
