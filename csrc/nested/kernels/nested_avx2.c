#include "simd/avx2.h"

#ifdef BLSM_WIDE_VECTORS
#include "table.h"

/* Most of the work is moving single records, which wider vectors would not speed. */
const blsm_nested_kernels blsm_nested_kernels_avx512 = KERNELS;
#endif
