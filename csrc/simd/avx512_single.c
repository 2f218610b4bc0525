#define SINGLE
#include "avx512.c"
