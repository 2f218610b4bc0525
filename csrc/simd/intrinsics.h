/* The x86 intrinsics. Before version 19, clang-cl leaves out those that no flag has enabled. */
#include <immintrin.h>

#if defined(_MSC_VER)
/* Each needs those before it. */
/* clang-format off */
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <avx512fintrin.h>
/* clang-format on */
#endif
