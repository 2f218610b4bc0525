#include "instruction_set.h"

#ifdef BLSM_WIDE_VECTORS
#include <cpuid.h>
#include <stdbool.h>

/* __builtin_cpu_supports would need a library that clang-cl does not link. */
static bool processor_has(unsigned extended_features, unsigned registers)
{
    unsigned a, b, c, d, basic_features = bit_OSXSAVE | bit_AVX | bit_FMA;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & basic_features) != basic_features)
        return false;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0)); /* those that the system saves */
    return (a & registers) == registers && __get_cpuid_count(7, 0, &a, &b, &c, &d) &&
           (b & extended_features) == extended_features;
}
#endif

blsm_instruction_set blsm_fastest_instruction_set(void)
{
#ifdef BLSM_WIDE_VECTORS
    enum { AVX_REGISTERS = 0x06, AVX512_REGISTERS = 0xe6 };
    if (processor_has(bit_AVX2 | bit_AVX512F | bit_AVX512DQ, AVX512_REGISTERS))
        return BLSM_AVX512;
    if (processor_has(bit_AVX2, AVX_REGISTERS))
        return BLSM_AVX2;
#endif
    return BLSM_PORTABLE;
}
