#include "simd/portable.h"

#include "table.h"
