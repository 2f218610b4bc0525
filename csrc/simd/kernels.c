#include "kernels.h"

extern const blsm_kernels blsm_portable_kernels, blsm_avx2_kernels, blsm_avx512_kernels;

const blsm_kernels *blsm_available_kernels(int index)
{
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && index-- == 0)
        return &blsm_avx512_kernels;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && index-- == 0)
        return &blsm_avx2_kernels;
#endif
    return index == 0 ? &blsm_portable_kernels : NULL;
}
