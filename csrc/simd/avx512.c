#include "kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define LANES 8
#define KERNELS blsm_avx512_kernels
#define KERNELS_NAME "avx512"
#define TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#define NATIVE(operation) _mm512_##operation##_pd

#include "table.h"
#endif
