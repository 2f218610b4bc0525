#define SINGLE
#include "portable.c"
