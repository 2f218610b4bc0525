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
} walk_state;

static const int32_t *column_of(const walk_state *walk, int32_t column)
{
    return walk->data->codes + (size_t)column * (size_t)walk->data->n_rows;
}

/* Returns all the rows, or NULL if memory ran out. */
static int32_t *start_walk(walk_state *walk, size_t n_codes, blsm_arena *arena)
{
    const blsm_rows *data = walk->data;
    int32_t deepest = data->order < data->n_columns ? data->order : data->n_columns;
    int32_t *all = BLSM_NEW(arena, int32_t, data->n_rows);
    walk->tally = BLSM_NEW(arena, int32_t, n_codes);
    walk->pattern = BLSM_NEW(arena, int32_t, 2 * deepest);
    walk->levels = BLSM_NEW(arena, level, deepest + 1);
    for (int32_t depth = 0; depth <= deepest && !arena->failed; depth++)
        walk->levels[depth] =
            (level){BLSM_NEW(arena, int32_t, data->n_rows), BLSM_NEW(arena, int32_t, n_codes),
                    BLSM_NEW(arena, int32_t, n_codes), BLSM_NEW(arena, double, data->order + 1)};
    if (arena->failed)
        return NULL;
    for (int32_t i = 0; i < data->n_rows; i++)
        all[i] = i;
    walk->levels[0].counts[0] = 1;
    return all;
}

static bool has_enough_cases(const walk_state *walk, const int32_t *rows, int32_t n_rows)
{
    if (walk->data->min_cases == 1) /* which admits any weight */
        return true;
    double n_cases = 0;
    for (int32_t i = 0; i < n_rows && n_cases < walk->data->min_cases; i++)
        n_cases += walk->data->sizes[rows[i]];
    return n_cases >= walk->data->min_cases;
}

/* Each pattern may or may not fix one more column. */
static void allow_column(double *counts, int32_t order)
{
    for (int32_t o = order; o > 0; o--)
        counts[o] += counts[o - 1];
}

/* Starts the next level with this one's patterns, each fixing `column` as well. */
static void fix_column(walk_state *walk, int32_t depth, int32_t column, int32_t code)
{
    walk->levels[depth + 1].counts[0] = 0;
    memcpy(walk->levels[depth + 1].counts + 1, walk->levels[depth].counts,
           (size_t)walk->data->order * sizeof(double));
    walk->pattern[2 * depth] = column;
    walk->pattern[2 * depth + 1] = code;
}

static void add_counts(walk_state *walk, int32_t set, const double *counts)
{
    for (size_t o = 0; o < walk->out->width; o++)
        walk->out->tallies[(size_t)set * walk->out->width + o] += counts[o];
}

/* A stable counting sort, with the runs in order of first appearance. Returns their number. */
static int32_t sort_by(walk_state *walk, const int32_t *codes, const int32_t *rows, int32_t n_rows,
                       level this_level)
{
    int32_t n_runs = 0;
    for (int32_t i = 0; i < n_rows; i++)
        if (walk->tally[codes[rows[i]]]++ == 0)
            this_level.codes[n_runs++] = codes[rows[i]];
    for (int32_t run = 0, start = 0; run < n_runs; start = this_level.ends[run++]) {
        this_level.ends[run] = start + walk->tally[this_level.codes[run]];
        walk->tally[this_level.codes[run]] = start;
    }
    for (int32_t i = 0; i < n_rows; i++)
        this_level.rows[walk->tally[codes[rows[i]]]++] = rows[i];
    for (int32_t run = 0; run < n_runs; run++)
        walk->tally[this_level.codes[run]] = 0;
    return n_runs;
}

/* Returns the number of the group with these rows, which is added if it is new. */
static int32_t group_for(walk_state *walk, int32_t depth, const int32_t *rows, int32_t n_rows)
{
    bool compress = walk->data->compress;
    if (!compress && blsm_set_table_append(walk->members, rows, (size_t)n_rows) < 0)
        return BLSM_NO_MEMORY;
    int32_t group = compress ? blsm_set_table_insert(walk->out, rows, (size_t)n_rows)
                             : blsm_set_table_insert(walk->out, walk->pattern, 2 * (size_t)depth);
    bool too_large = walk->out->n_sets > walk->max_groups ||
                     walk->out->n_items + walk->members->n_items > walk->max_members;
    return too_large ? BLSM_TOO_LARGE : group;
}

static int build(walk_state *walk, int32_t depth, int32_t first_column, const int32_t *rows,
                 int32_t n_rows)
{
    const blsm_rows *data = walk->data;
    level this_level = walk->levels[depth];
    int32_t group = group_for(walk, depth, rows, n_rows);
    if (group < 0)
        return group;
    for (int32_t column = first_column; column < data->n_columns && depth < data->order; column++) {
        if (blsm_stopped_after(walk->monitor, 4 * (int64_t)n_rows + data->order))
            return BLSM_STOPPED;
        if ((walk->patience -= n_rows + data->order) < 0)
            return BLSM_TOO_LARGE;
        int32_t n_runs = sort_by(walk, column_of(walk, column), rows, n_rows, this_level);
        if (n_runs == 1 && data->compress) {
            allow_column(this_level.counts, data->order);
            continue;
        }
        for (int32_t run = 0, start = 0; run < n_runs; start = this_level.ends[run++]) {
            if (!has_enough_cases(walk, this_level.rows + start, this_level.ends[run] - start))
                continue;
            fix_column(walk, depth, column, this_level.codes[run]);
            int status = build(walk, depth + 1, column + 1, this_level.rows + start,
                               this_level.ends[run] - start);
            if (status)
                return status;
        }
    }
    add_counts(walk, group, this_level.counts);
    return 0;
}

int blsm_itemsets_build(const blsm_rows *rows, int32_t max_groups, int32_t max_members,
                        blsm_set_table *groups, blsm_set_table *members, blsm_monitor *monitor)
{
    int32_t largest = 0;
    for (size_t i = 0; i < (size_t)rows->n_rows * (size_t)rows->n_columns; i++)
        largest = rows->codes[i] > largest ? rows->codes[i] : largest;
    blsm_arena arena = {0};
    walk_state walk = {.data = rows, .monitor = monitor, .out = groups, .members = members};
    walk.max_groups = (size_t)max_groups;
    walk.max_members = (size_t)max_members;
    walk.patience = 8 * (int64_t)max_members;
    groups->width = (size_t)rows->order + 1;
    int32_t *all = start_walk(&walk, (size_t)largest + 1, &arena);
    int status = all ? build(&walk, 0, 0, all, rows->n_rows) : BLSM_NO_MEMORY;
    blsm_arena_free(&arena);
    return status;
}

static int record_match(walk_state *walk, int32_t group, const double *counts)
{
    int32_t set = blsm_set_table_insert(walk->out, (int32_t[]){walk->row, group}, 2);
    if (set >= 0)
        add_counts(walk, set, counts);
    return set < 0 ? set : 0;
}

static int match(walk_state *walk, int32_t depth, int32_t first_column, const int32_t *rows,
                 int32_t n_rows)
{
    const blsm_rows *data = walk->data;
    level this_level = walk->levels[depth];
    for (int32_t column = first_column; column < data->n_columns && depth < data->order; column++) {
        if (blsm_stopped_after(walk->monitor, (int64_t)n_rows + data->order))
            return BLSM_STOPPED;
        const int32_t *codes = column_of(walk, column);
        int32_t n_kept = 0, value = walk->values[column];
        for (int32_t i = 0; i < n_rows; i++) {
            this_level.rows[n_kept] = rows[i];
            n_kept += codes[rows[i]] == value;
        }
        /* No rows stay no rows, whatever else is fixed, so those patterns too are only counted. */
        if (n_kept == n_rows && (data->compress || n_rows == 0)) {
            allow_column(this_level.counts, data->order);
        } else if (has_enough_cases(walk, this_level.rows, n_kept)) {
            fix_column(walk, depth, column, value);
            int status = match(walk, depth + 1, column + 1, this_level.rows, n_kept);
            if (status)
                return status;
        }
    }
    int32_t group = data->compress
                        ? blsm_set_table_find(walk->groups, rows, (size_t)n_rows)
                        : blsm_set_table_find(walk->groups, walk->pattern, 2 * (size_t)depth);
    return record_match(walk, group, this_level.counts);
}

int blsm_itemsets_match(const blsm_rows *rows, const blsm_set_table *groups, const int32_t *cases,
                        int32_t n_cases, blsm_set_table *found, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    walk_state walk = {.data = rows, .monitor = monitor, .out = found, .groups = groups};
    found->width = (size_t)rows->order + 1;
    int32_t *all = start_walk(&walk, 0, &arena);
    int status = all ? 0 : BLSM_NO_MEMORY;
    for (walk.row = 0; walk.row < n_cases && !status; walk.row++) {
        walk.values = cases + (size_t)walk.row * (size_t)rows->n_columns;
        memset(walk.levels[0].counts + 1, 0, (size_t)rows->order * sizeof(double));
        status = match(&walk, 0, 0, all, rows->n_rows);
    }
    blsm_arena_free(&arena);
    return status;
}
