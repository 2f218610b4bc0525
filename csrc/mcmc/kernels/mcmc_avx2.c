#include "simd/avx2.h"

#ifdef BLSM_WIDE_VECTORS
#include "table.h"
#endif
