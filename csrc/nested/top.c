#include "top.h"

/* Among equals, a branch goes first, since it may hold a symbol with a lower number. */
static bool goes_before(const blsm_symbol_tree *tree, blsm_reached a, blsm_reached b)
{
    if (a.probability != b.probability)
        return a.probability > b.probability;
    return blsm_is_symbol(b.branch) &&
           (!blsm_is_symbol(a.branch) ||
            tree->symbol_at[a.branch.low] < tree->symbol_at[b.branch.low]);
}

static void push(const blsm_symbol_tree *tree, blsm_reached *heap, size_t *n, blsm_reached added)
{
    size_t at = (*n)++;
    for (; at && goes_before(tree, added, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = added;
}

static blsm_reached pop(const blsm_symbol_tree *tree, blsm_reached *heap, size_t *n)
{
    blsm_reached best = heap[0], last = heap[--*n];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < *n; at = child) {
        child += child + 1 < *n && goes_before(tree, heap[child + 1], heap[child]);
        if (!goes_before(tree, heap[child], last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return best;
}

void blsm_find_top(blsm_reader *reader, blsm_offer offer, blsm_reached *heap, size_t n_top,
                   int32_t *classes, double *probabilities)
{
    const blsm_symbol_tree *tree = &reader->model->tree;
    size_t n = 0, n_found = 0;
    for (push(tree, heap, &n, blsm_reach_all(reader)); n && n_found < n_top;) {
        blsm_reached best = pop(tree, heap, &n);
        if (offer.n_offered &&
            offer.n_offered[best.branch.high] == offer.n_offered[best.branch.low])
            continue;
        int32_t symbol = tree->symbol_at[best.branch.low];
        if (!blsm_is_symbol(best.branch)) {
            push(tree, heap, &n, blsm_reach_side(reader, best, false));
            push(tree, heap, &n, blsm_reach_side(reader, best, true));
        } else if (!offer.marks || offer.marks[symbol] != offer.mark) {
            classes[n_found] = symbol;
            probabilities[n_found++] = best.probability;
        }
    }
    for (; n_found < n_top; n_found++)
        classes[n_found] = -1, probabilities[n_found] = 0;
}
