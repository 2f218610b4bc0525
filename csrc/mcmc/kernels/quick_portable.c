#include "simd/portable.h"

#include "quick_table.h"
