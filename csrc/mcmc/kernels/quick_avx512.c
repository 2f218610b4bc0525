#include "simd/avx512.h"

#ifdef BLSM_WIDE_VECTORS
#include "quick_table.h"
#endif
