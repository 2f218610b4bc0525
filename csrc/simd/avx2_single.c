#define SINGLE
#include "avx2.c"
