#include "features.h"

#include <math.h>
#include <string.h>

/* Going up the tree, the sites under a group leave a joint Gaussian on its path sums and the
 * coefficients. Its block on the coefficients goes straight into the result. Its rows for the path
 * sums, n x width, are the group's *link*: since feature 0 is 1, they open with the sums' own
 * precision. */
typedef struct {
    const blsm_features *features;
    size_t n, width, n_paired;
    double *paired, *others;
    double *square; /* n x n */
    size_t *filled; /* room for the places of a link's row that are not 0 */
    double *packed; /* and for their values */
} collector;

/* Row `p` of the result, from its diagonal on. */
static double *from_diagonal(const collector *self, size_t branch, size_t p)
{
    if (p < self->n_paired)
        return self->paired + (branch * self->n_paired + p) * self->width + p;
    return self->others + (p - self->n_paired) * (self->width - self->n_paired + 1);
}

static size_t branch_of(const blsm_features *features, size_t row)
{
    return (size_t)features->column[row * features->n_entries] / features->n_features;
}

static void add_multiple(double *restrict out, double factor, const double *restrict x, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] += factor * x[i];
}

static void site_precision(const float *h, size_t n, double *out)
{
    double total = 1e-300;
    for (size_t k = 0; k < n; k++)
        total += h[k];
    for (size_t j = 0; j < n; j++)
        for (size_t k = 0; k < n; k++)
            out[j * n + k] = h[j] * ((j == k) - (n > 1 ? h[k] / total : 0));
}

/* Adds a multiple of the packed vector's outer product. */
static void add_square(const collector *self, size_t branch, double factor, size_t n_filled)
{
    const size_t *filled = self->filled;
    const double *packed = self->packed;
    size_t run_end = 0; /* neighbouring places need no indices */
    for (size_t a = 0; a < n_filled; a++) {
        while (run_end < n_filled && (run_end <= a || filled[run_end] == filled[run_end - 1] + 1))
            run_end++;
        double *out = from_diagonal(self, branch, filled[a]), weight = factor * packed[a];
        add_multiple(out, weight, packed + a, run_end - a);
        for (size_t b = run_end; b < n_filled; b++)
            out[filled[b] - filled[a]] += weight * packed[b];
    }
}

/* With one class, what the site adds to the result crosses an edge of this variance. */
static void add_site(const collector *self, size_t row, const float *h, double variance,
                     double *link)
{
    size_t n = self->n, n_entries = self->features->n_entries;
    size_t branch = branch_of(self->features, row);
    const int32_t *column = self->features->column + row * n_entries;
    const float *value = self->features->value + row * n_entries;
    site_precision(h + row * n, n, self->square);
    if (n == 1) {
        for (size_t a = 0; a < n_entries; a++) {
            size_t p = (size_t)(column[a] - column[0]);
            self->filled[a] = p, self->packed[a] = value[a];
            link[p] += h[row] * value[a];
        }
        add_square(self, branch, h[row] / (1 + variance * h[row]), n_entries);
        return;
    }
    for (size_t a = 0; a < n_entries; a++)
        for (size_t j = 0; j < n; j++) {
            size_t first = (size_t)(column[a] - column[0]) * n;
            double *out = from_diagonal(self, branch, first + j);
            for (size_t k = 0; k < n; k++) {
                double weight = value[a] * self->square[j * n + k];
                link[j * self->width + first + k] += weight;
                for (size_t b = a + (k < j); b < n_entries; b++)
                    out[(size_t)(column[b] - column[a]) * n + k - j] += weight * value[b];
            }
        }
}

/* Integrates out the noise on a group's edge, one class at a time. */
static void cross_edge(const collector *self, size_t branch, double variance, int is_added,
                       double *link)
{
    size_t width = self->width;
    for (size_t k = 0; k < self->n; k++) {
        double *own = link + k * width, kept = 1 / (1 + variance * fmax(own[k], 0));
        size_t n_filled = 0;
        for (size_t p = 0; p < width && !is_added; p++) {
            self->filled[n_filled] = p, self->packed[n_filled] = own[p];
            n_filled += own[p] != 0;
        }
        add_square(self, branch, -variance * kept, n_filled);
        for (size_t j = 0; j < self->n; j++)
            if (j != k)
                add_multiple(link + j * width, -variance * kept * own[j], own, width);
        for (size_t p = 0; p < width; p++)
            own[p] *= kept;
    }
}

int blsm_feature_precision(const blsm_features *features, const blsm_site_tree *tree,
                           const float *h, size_t n, double *paired, double *others,
                           blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    collector self = {features,
                      n,
                      features->n_features * n,
                      features->n_paired * n,
                      paired,
                      others,
                      BLSM_NEW(&arena, double, n *n),
                      BLSM_NEW(&arena, size_t, features->n_features *n),
                      BLSM_NEW(&arena, double, features->n_features *n)};
    /* The links of the groups that have had some of their children. */
    size_t size = n * self.width, depth = 0;
    size_t most = (size_t)(tree->order < tree->n_groups ? tree->order : tree->n_groups) + 1;
    double *links = BLSM_NEW(&arena, double, most *size);
    int32_t *owner = BLSM_NEW(&arena, int32_t, most);
    int64_t work = (int64_t)(size * n * features->n_entries);
    for (int32_t g = tree->n_groups - 1; g >= 0 && !arena.failed; g--) {
        int32_t first = tree->first_site[tree->first_leaf[g]];
        int is_lone = 0; /* a leaf with one site, whose square then need be added only once */
        if (depth == 0 || owner[depth - 1] != g) {
            double *fresh = memset(links + depth++ * size, 0, size * sizeof(double));
            int32_t end = tree->first_site[tree->end_leaf[g]];
            is_lone = n == 1 && g > 0 && end == first + 1;
            for (int32_t site = first; site < end && !blsm_stopped_after(monitor, work); site++)
                if (h[(size_t)tree->row[site] * n] > 0 || n > 1)
                    add_site(&self, (size_t)tree->row[site], h, is_lone ? tree->variance[g] : 0,
                             fresh);
        }
        if (g == 0 || blsm_stopped_after(monitor, work))
            break;
        double *link = links + (depth - 1) * size;
        if (link[0] != 0 || n > 1)
            cross_edge(&self, branch_of(features, (size_t)tree->row[first]), tree->variance[g],
                       is_lone, link);
        if (depth > 1 && owner[depth - 2] == tree->parent[g]) {
            add_multiple(link - size, 1, link, size);
            depth--;
        }
        owner[depth - 1] = tree->parent[g];
    }
    return blsm_finish(&arena, monitor);
}

int blsm_feature_variances(const blsm_features *features, const float *paired, const float *others,
                           float *out, blsm_monitor *monitor)
{
    enum { N = BLSM_CLASSES_AT_ONCE };
    typedef float classes __attribute__((vector_size(4 * N), aligned(4), may_alias));
    blsm_arena arena = {0};
    size_t n_entries = features->n_entries, n_paired = features->n_paired;
    size_t width = features->n_features;
    int64_t work = (int64_t)(n_entries * n_entries * N);
    for (size_t row = 0; row < features->n_rows && !blsm_stopped_after(monitor, work); row++) {
        const int32_t *column = features->column + row * n_entries;
        const float *value = features->value + row * n_entries;
        size_t branch = branch_of(features, row);
        classes total = {0};
        for (size_t a = 0; a < n_entries; a++) {
            size_t p = (size_t)(column[a] - column[0]), b = a + 1;
            const classes *line =
                p < n_paired ? (const classes *)paired + (branch * n_paired + p) * width + p
                             : (const classes *)others + (p - n_paired) * (width - n_paired + 1);
            /* Several sums, so that none waits for the last. */
            classes sums[4] = {0.5f * value[a] * line[0]};
            for (; b + 4 <= n_entries; b += 4)
                for (size_t i = 0; i < 4; i++)
                    sums[i] += value[b + i] * line[column[b + i] - column[a]];
            for (; b < n_entries; b++)
                sums[0] += value[b] * line[column[b] - column[a]];
            total += 2 * value[a] * (sums[0] + sums[1] + (sums[2] + sums[3]));
        }
        ((classes *)out)[row] = total;
    }
    return blsm_finish(&arena, monitor);
}
