#include "simd/avx512.h"

#ifdef BLSM_WIDE_VECTORS
#include "table.h"
#endif
