/* The polynomials are fitted in Python, which passes them to each test program in a file. */
#include "check.h"
#include "ep/graph.h"

static blsm_ep_tables tables;

static void read_tables(int n_arguments, char **arguments)
{
    CHECK(n_arguments == 2);
    FILE *file = fopen(arguments[1], "rb");
    CHECK(file && fread(&tables, sizeof tables, 1, file) == 1);
    fclose(file);
}
