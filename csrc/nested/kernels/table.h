/* One instruction set's kernels of the nested model. */
#define SINGLE
#include "nested/passes.h"
#include "nested/refit.h"
#include "nested/regression.h"
#include "nested/terms/table.h"

#define KERNELS                                                                                    \
    {                                                                                              \
        .up = nested_up, .down = nested_down, .sources = sources, .weigh_columns = weigh_columns,  \
        .refit = refit_choices, .score = score_choices, .add_cavities = add_tree_cavities,         \
        .slopes = regression_slopes, .move = regression_move, .step = regression_step,             \
        .diagonals = regression_diagonals, .products = regression_products,                        \
        .invert = invert_matrices,                                                                 \
    }

const blsm_nested_kernels NAMED(blsm_nested_kernels) = KERNELS;
