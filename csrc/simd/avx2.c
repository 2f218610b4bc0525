#include "kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define LANES 4
#define KERNELS blsm_avx2_kernels
#define KERNELS_NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define NATIVE(operation) _mm256_##operation##_pd

#include "table.h"
#endif
