/* A sequence as it is read, a symbol at a time, and what each term remembers of it. Reading one
 * symbol takes the same time however long the past is, and the latest ones can be taken back. */
#ifndef BLSM_NESTED_PAST_H
#define BLSM_NESTED_PAST_H

#include "keys.h"
#include "moment.h"
#include "symbol_tree.h"

#define BLSM_UNIT 16 /* a regression's column is a byte, of which this is 1 */

#define BLSM_LONG_PAST 1000 /* what is remembered of a shorter one stays in the cache */

typedef struct blsm_past blsm_past;
typedef struct blsm_input blsm_input;

/* How a term makes its *row* from the past: a tree's keys, oldest first, or a regression's columns.
 * terms/ has a file for each source. Any function but `at_case` may be NULL. */
typedef struct {
    const char *name;
    bool looks_far; /* whether it needs the whole sequence, and not only its last `width` symbols */
    /* Returns the `memory` that the others are given. */
    void *(*start)(const blsm_input *input, const blsm_past *past, blsm_arena *arena);
    void (*open)(void *memory, const blsm_past *past);
    /* Asks memory for what will be needed once the code at `newest` has been read. There are at
     * least BLSM_LONG_PAST codes before it. */
    void (*expect)(const void *memory, const int32_t *newest);
    /* Called before `code` joins the past, and after it has left. It must be possible to undo a
     * code whose `slot` is not negative. */
    void (*read)(void *memory, const blsm_past *past, int32_t code, int32_t slot);
    void (*undo)(void *memory, const blsm_past *past, int32_t code, int32_t slot);
    /* Writes the next case's row. If there is an `at_fork`, it only prepares for that. */
    void (*at_case)(const blsm_input *input, void *memory, const blsm_past *past, void *row);
    void (*at_fork)(const void *memory, const blsm_past *past, blsm_branch branch, int8_t *row);
} blsm_source;

/* Where a term's rows come from. */
struct blsm_input {
    const blsm_source *source; /* or NULL, if the caller gives a row for each case */
    int32_t width;
    const int32_t *integers; /* the source's settings */
    const float *numbers;
};

struct blsm_past {
    const blsm_symbol_tree *tree;
    size_t n_inputs;
    const blsm_input *inputs;
    void **memories; /* by input */
    int32_t *codes;  /* the opening, and then the `length` symbols */
    int32_t length, room;
    int32_t step;       /* of the next case, from 1, or 0 if the sequence's start is unknown */
    blsm_moment moment; /* of the next case, which whoever reads the symbols sets */
    int32_t n_undoable, most_undoable;
    int32_t reach;       /* how many symbols any input needs, or INT32_MAX for all */
    int64_t n_read;      /* by blsm_move_to, in all */
    const int32_t *next; /* the code that blsm_move_to left it before, or NULL */
};

/* With room for a sequence of `longest` symbols, and for `most_undoable` more. If no input looks
 * far, it forgets what none needs, and so has room for any number. */
void blsm_past_init(blsm_past *past, blsm_arena *arena, const blsm_input *inputs, size_t n_inputs,
                    const blsm_symbol_tree *tree, int32_t longest, int32_t most_undoable);
void blsm_past_open(blsm_past *past, int32_t opening);
void blsm_past_read(blsm_past *past, int32_t code, bool undoably);
void blsm_past_undo(blsm_past *past);

/* Brings it to stand before `next`, in an array of codes. Going back means reading a sequence anew.
 * It must have nothing left to undo. It may look at the codes before `horizon`.
 * Returns false if the monitor stopped it. */
bool blsm_move_to(blsm_past *past, const int32_t *next, const int32_t *horizon,
                  blsm_monitor *monitor);

typedef struct {
    size_t n;
    const int32_t *codes, *offsets; /* which rise */
    int32_t longest;                /* sequence */
    /* By case: the number of its row, or NULL if they are in order. If each choice has a row, it is
     * instead where their numbers start in `choices`. */
    const int32_t *starts, *choices;
    const blsm_moment *moments; /* by case, or NULL */
} blsm_training_cases;

/* `rows` gets one for each case, or for each choice if the source has an `at_fork`. They are
 * `stride` bytes apart. */
int blsm_compute_rows(const blsm_input *input, const blsm_symbol_tree *tree,
                      blsm_training_cases cases, char *rows, size_t stride, blsm_monitor *monitor);

#endif
