/* Advice to use large pages reaches neither the host's arrays nor a result. */
#include "check.h"

static int advised(const double *array, size_t length) {
    char line[512];
    unsigned long low, high;
    int overlaps = 0, seen = 0, found = 0;
    FILE *maps = fopen("/proc/self/smaps", "r");
    CHECK(maps != NULL);
    while (fgets(line, sizeof line, maps)) {
        if (sscanf(line, "%lx-%lx ", &low, &high) == 2) {
            overlaps = low < (uintptr_t)(array + length) && (uintptr_t)array < high;
        } else if (overlaps && strncmp(line, "VmFlags:", 8) == 0) {
            seen = 1;
            found |= strstr(line, " hg") || strstr(line, " nh");
        }
    }
    fclose(maps);
    CHECK(seen);
    return found;
}

int main(void) {
    enum { ROWS = 600000 }; /* a column spans a whole large page wherever it begins */
    double *diagonal = malloc(ROWS * sizeof *diagonal), *start = malloc(ROWS * sizeof *start);
    CHECK(diagonal != NULL && start != NULL);
    for (int i = 0; i < ROWS; i++) diagonal[i] = i + 1, start[i] = 1;
    istiefel_operator A = istiefel_diagonal(ROWS, diagonal);
    istiefel_options options = istiefel_default_options();
    options.start = istiefel_columns(start, ROWS, 1);
    options.max_iterations = 1;
    CHECK(istiefel_tamm_dancoff(&A, 1, &options, &result) >= 0);
    CHECK(!advised(diagonal, ROWS) && !advised(start, ROWS) && !advised(result->vectors, ROWS));
    return 0;
}
