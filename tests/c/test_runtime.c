#include "check.h"
#include "runtime.h"

int main(void)
{
    blsm_arena arena = {0};
    double *numbers = BLSM_NEW(&arena, double, 3);
    CHECK(numbers && (uintptr_t)numbers % 64 == 0 && numbers[2] == 0 && !arena.failed);
    CHECK(!BLSM_NEW(&arena, double, SIZE_MAX / 4) && arena.failed);
    blsm_arena_free(&arena);
    return 0;
}
