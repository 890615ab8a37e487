/* Programs compiled against the first release, whose structs were shorter. The numbers are
 * that release's sizes and offsets on 64-bit machines. */
#define _DEFAULT_SOURCE
#include <stddef.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check.h"

enum { OPERATOR_SIZE = 96, OPTIONS_SIZE = 368, PROGRESS_SIZE = 80, RESULT_SIZE = 224 };

#define ENDS_AT(type, last, size) \
    _Static_assert(sizeof(void *) != 8 || offsetof(type, last) + 8 == (size), #type " may grow only at its end")
ENDS_AT(istiefel_operator, user, OPERATOR_SIZE);
ENDS_AT(istiefel_options, total_rows, OPTIONS_SIZE);
ENDS_AT(istiefel_progress, seconds, PROGRESS_SIZE);
ENDS_AT(istiefel_result, asymmetry, RESULT_SIZE);

/* Returns a read-only copy of a struct's first bytes, followed by a page that cannot be touched. */
static const void *shortened(const void *whole, int64_t size) {
    size_t page = sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(pages != MAP_FAILED);
    void *copy = memcpy(pages + page - size, whole, size);
    memcpy(copy, &size, sizeof size);
    CHECK(mprotect(pages, page, PROT_READ) == 0 && mprotect(pages + page, page, PROT_NONE) == 0);
    return copy;
}

static void short_structs_select_the_defaults(void) {
    istiefel_operator K = callback_t(0), M = callback_t(1);
    istiefel_options options = istiefel_default_options();
    options.tolerance = 1e-10, options.risk = 1e-4;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 3, &options, &result));
    const istiefel_result full = *result;
    const size_t operator_size = offsetof(istiefel_operator, complex_values);
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(shortened(&K, operator_size), shortened(&M, operator_size), 3,
                                       shortened(&options, offsetof(istiefel_options, risk)), &result));
    check_roots(0, 3);
    CHECK(result->risk == full.risk && result->risk <= 1e-4 && result->objective == full.objective);
    CHECK(result->products[0] == full.products[0] && result->calls[0] == full.calls[0]);
}

int main(void) {
    RUN(short_structs_select_the_defaults);
    return 0;
}
