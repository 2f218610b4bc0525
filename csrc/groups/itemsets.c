#include "itemsets.h"

#include <string.h>

/* The walk's state at one depth, which is the number of columns that have narrowed the rows. */
typedef struct {
    int32_t *rows, *codes, *ends; /* its rows sorted by one column; each run's code and end */
    double *counts;               /* by order: the patterns that are being followed together */
} level;

typedef struct {
    const blsm_rows *data;
    level *levels;
    int32_t *tally;   /* by code, all 0 between uses */
    int32_t *pattern; /* column, code, column, code... of the narrowing columns */
    blsm_monitor *monitor;
    blsm_set_table *out;
    /* For building. */
    blsm_set_table *members;
    size_t max_groups, max_members;
    int64_t patience; /* for many columns, whose patterns can be countless even in few groups */
    /* For matching. */
    const blsm_set_table *groups;
    const int32_t *values;
    int32_t row;
} walk;

static const int32_t *column_of(const walk *w, int32_t column)
{
    return w->data->codes + (size_t)column * (size_t)w->data->n_rows;
}

/* Returns all the rows, or NULL if memory ran out. */
static int32_t *start_walk(walk *w, size_t n_codes, blsm_arena *arena)
{
    const blsm_rows *data = w->data;
    int32_t deepest = data->order < data->n_columns ? data->order : data->n_columns;
    int32_t *all = BLSM_NEW(arena, int32_t, data->n_rows);
    w->tally = BLSM_NEW(arena, int32_t, n_codes);
    w->pattern = BLSM_NEW(arena, int32_t, 2 * deepest);
    w->levels = BLSM_NEW(arena, level, deepest + 1);
    for (int32_t depth = 0; depth <= deepest && !arena->failed; depth++)
        w->levels[depth] =
            (level){BLSM_NEW(arena, int32_t, data->n_rows), BLSM_NEW(arena, int32_t, n_codes),
                    BLSM_NEW(arena, int32_t, n_codes), BLSM_NEW(arena, double, data->order + 1)};
    if (arena->failed)
        return NULL;
    for (int32_t i = 0; i < data->n_rows; i++)
        all[i] = i;
    w->levels[0].counts[0] = 1;
    return all;
}

static bool has_enough_cases(const walk *w, const int32_t *rows, int32_t n_rows)
{
    int64_t n_cases = 0;
    for (int32_t i = 0; i < n_rows && n_cases < w->data->min_cases; i++)
        n_cases += w->data->sizes[rows[i]];
    return n_cases >= w->data->min_cases;
}

/* Each pattern may or may not fix one more column. */
static void allow_column(double *counts, int32_t order)
{
    for (int32_t o = order; o > 0; o--)
        counts[o] += counts[o - 1];
}

/* Starts the next level with this one's patterns, each fixing `column` as well. */
static void fix_column(walk *w, int32_t depth, int32_t column, int32_t code)
{
    w->levels[depth + 1].counts[0] = 0;
    memcpy(w->levels[depth + 1].counts + 1, w->levels[depth].counts,
           (size_t)w->data->order * sizeof(double));
    w->pattern[2 * depth] = column;
    w->pattern[2 * depth + 1] = code;
}

static void add_counts(walk *w, int32_t set, const double *counts)
{
    for (size_t o = 0; o < w->out->width; o++)
        w->out->tallies[(size_t)set * w->out->width + o] += counts[o];
}

/* A stable counting sort, with the runs in order of first appearance. Returns their number. */
static int32_t sort_by(walk *w, const int32_t *codes, const int32_t *rows, int32_t n_rows, level at)
{
    int32_t n_runs = 0;
    for (int32_t i = 0; i < n_rows; i++)
        if (w->tally[codes[rows[i]]]++ == 0)
            at.codes[n_runs++] = codes[rows[i]];
    for (int32_t run = 0, start = 0; run < n_runs; start = at.ends[run++]) {
        at.ends[run] = start + w->tally[at.codes[run]];
        w->tally[at.codes[run]] = start;
    }
    for (int32_t i = 0; i < n_rows; i++)
        at.rows[w->tally[codes[rows[i]]]++] = rows[i];
    for (int32_t run = 0; run < n_runs; run++)
        w->tally[at.codes[run]] = 0;
    return n_runs;
}

/* Returns the number of the group with these rows, which is added if it is new. */
static int32_t group_for(walk *w, int32_t depth, const int32_t *rows, int32_t n_rows)
{
    bool compress = w->data->compress;
    if (!compress && blsm_set_table_append(w->members, rows, (size_t)n_rows) < 0)
        return BLSM_NO_MEMORY;
    int32_t group = compress ? blsm_set_table_insert(w->out, rows, (size_t)n_rows)
                             : blsm_set_table_insert(w->out, w->pattern, 2 * (size_t)depth);
    bool too_large =
        w->out->n_sets > w->max_groups || w->out->n_items + w->members->n_items > w->max_members;
    return too_large ? BLSM_TOO_LARGE : group;
}

static int build(walk *w, int32_t depth, int32_t first_column, const int32_t *rows, int32_t n_rows)
{
    const blsm_rows *data = w->data;
    level at = w->levels[depth];
    int32_t group = group_for(w, depth, rows, n_rows);
    if (group < 0)
        return group;
    for (int32_t column = first_column; column < data->n_columns && depth < data->order; column++) {
        if (blsm_stopped_after(w->monitor, 4 * (int64_t)n_rows + data->order))
            return BLSM_STOPPED;
        if ((w->patience -= n_rows + data->order) < 0)
            return BLSM_TOO_LARGE;
        int32_t n_runs = sort_by(w, column_of(w, column), rows, n_rows, at);
        if (n_runs == 1 && data->compress) {
            allow_column(at.counts, data->order);
            continue;
        }
        for (int32_t run = 0, start = 0; run < n_runs; start = at.ends[run++]) {
            if (!has_enough_cases(w, at.rows + start, at.ends[run] - start))
                continue;
            fix_column(w, depth, column, at.codes[run]);
            int status = build(w, depth + 1, column + 1, at.rows + start, at.ends[run] - start);
            if (status)
                return status;
        }
    }
    add_counts(w, group, at.counts);
    return 0;
}

int blsm_itemsets_build(const blsm_rows *rows, int32_t max_groups, int32_t max_members,
                        blsm_set_table *groups, blsm_set_table *members, blsm_monitor *monitor)
{
    int32_t largest = 0;
    for (size_t i = 0; i < (size_t)rows->n_rows * (size_t)rows->n_columns; i++)
        largest = rows->codes[i] > largest ? rows->codes[i] : largest;
    blsm_arena arena = {0};
    walk w = {.data = rows, .monitor = monitor, .out = groups, .members = members};
    w.max_groups = (size_t)max_groups;
    w.max_members = (size_t)max_members;
    w.patience = 8 * (int64_t)max_members;
    groups->width = (size_t)rows->order + 1;
    int32_t *all = start_walk(&w, (size_t)largest + 1, &arena);
    int status = all ? build(&w, 0, 0, all, rows->n_rows) : BLSM_NO_MEMORY;
    blsm_arena_free(&arena);
    return status;
}

static int record_match(walk *w, int32_t group, const double *counts)
{
    int32_t set = blsm_set_table_insert(w->out, (int32_t[]){w->row, group}, 2);
    if (set >= 0)
        add_counts(w, set, counts);
    return set < 0 ? set : 0;
}

static int match(walk *w, int32_t depth, int32_t first_column, const int32_t *rows, int32_t n_rows)
{
    const blsm_rows *data = w->data;
    level at = w->levels[depth];
    for (int32_t column = first_column; column < data->n_columns && depth < data->order; column++) {
        if (blsm_stopped_after(w->monitor, (int64_t)n_rows + data->order))
            return BLSM_STOPPED;
        const int32_t *codes = column_of(w, column);
        int32_t n_kept = 0, value = w->values[column];
        for (int32_t i = 0; i < n_rows; i++) {
            at.rows[n_kept] = rows[i];
            n_kept += codes[rows[i]] == value;
        }
        /* No rows stay no rows, whatever else is fixed, so those patterns too are only counted. */
        if (n_kept == n_rows && (data->compress || n_rows == 0)) {
            allow_column(at.counts, data->order);
        } else if (data->min_cases == 1 || has_enough_cases(w, at.rows, n_kept)) {
            fix_column(w, depth, column, value);
            int status = match(w, depth + 1, column + 1, at.rows, n_kept);
            if (status)
                return status;
        }
    }
    int32_t group = data->compress ? blsm_set_table_find(w->groups, rows, (size_t)n_rows)
                                   : blsm_set_table_find(w->groups, w->pattern, 2 * (size_t)depth);
    return record_match(w, group, at.counts);
}

int blsm_itemsets_match(const blsm_rows *rows, const blsm_set_table *groups, const int32_t *cases,
                        int32_t n_cases, blsm_set_table *found, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    walk w = {.data = rows, .monitor = monitor, .out = found, .groups = groups};
    found->width = (size_t)rows->order + 1;
    int32_t *all = start_walk(&w, 0, &arena);
    int status = all ? 0 : BLSM_NO_MEMORY;
    for (w.row = 0; w.row < n_cases && !status; w.row++) {
        w.values = cases + (size_t)w.row * (size_t)rows->n_columns;
        memset(w.levels[0].counts + 1, 0, (size_t)rows->order * sizeof(double));
        status = match(&w, 0, 0, all, rows->n_rows);
    }
    blsm_arena_free(&arena);
    return status;
}
