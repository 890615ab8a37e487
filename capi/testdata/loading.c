/* A host that changes its floating-point environment before the library starts, as argv[1]
 * says, and prints a hash of its solves' bits. It loads the library argv[2] with dlopen, or
 * with -DLINKED has it linked in. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fenv.h>

#include "check.h"

#ifdef __x86_64__
#include <xmmintrin.h>
enum { FLUSH_TO_ZERO = 0x8040 }; /* for results and for operands */
#else
#define _mm_getcsr() 0
#endif

typedef struct {
    int rounding, traps, flags, vector_unit;
} environment;

static environment chosen;

static environment now(void) {
    return (environment){fegetround(), fegetexcept(), fetestexcept(FE_ALL_EXCEPT), _mm_getcsr()};
}

static int unchanged(void) {
    environment found = now();
    return memcmp(&found, &chosen, sizeof found) == 0;
}

__attribute__((constructor)) static void choose(int argc, char **argv) {
    CHECK(argc > 1);
    if (strcmp(argv[1], "traps") == 0) feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    if (strcmp(argv[1], "all-traps") == 0) feenableexcept(FE_ALL_EXCEPT);
    if (strcmp(argv[1], "upward") == 0) fesetround(FE_UPWARD), feraiseexcept(FE_DIVBYZERO);
#ifdef __x86_64__
    if (strcmp(argv[1], "flush") == 0) _mm_setcsr(_mm_getcsr() | FLUSH_TO_ZERO);
#endif
    chosen = now();
}

#ifdef LINKED
#define FUNCTION(name) name
#else
#define FUNCTION(name) ((__typeof__(&name))dlsym(library, #name))
#endif

static int32_t monitor(const istiefel_progress *progress, void *calls) {
    (void)progress;
    ++*(int *)calls;
    return !unchanged();
}

static void print_hash(const double *values, int64_t count) {
    uint64_t hash = 0, bits;
    for (int64_t i = 0; i < count; i++) {
        memcpy(&bits, values + i, sizeof bits);
        hash = 1000003 * hash + bits;
    }
    printf("%llx\n", (unsigned long long)hash);
}

int main(int argc, char **argv) {
    void *library = dlopen(argc > 2 ? argv[2] : NULL, RTLD_NOW);
    CHECK(library != NULL && unchanged());
    CHECK(FUNCTION(istiefel_set_threads)(3) > 0 && unchanged());

    /* K is the Laplacian of a path, which has a zero mode. The host's arithmetic is exact. */
    static double k[N][N], m[N];
    for (int i = 0; i < N; i++) {
        m[i] = i + 1;
        if (i > 0) k[i][i] += 1, k[i - 1][i - 1] += 1, k[i][i - 1] = k[i - 1][i] = -1;
    }
    istiefel_operator K = istiefel_dense(N, k[0], N), M = istiefel_diagonal(N, m);
    CHECK(FUNCTION(istiefel_lrevp)(&K, &M, 3, NULL, &result) == ISTIEFEL_OK && unchanged());
    CHECK(result->zero_mode[0] && !result->zero_mode[1]);
    print_hash(result->vectors, result->rows * result->cols);

    int calls = 0;
    istiefel_options options = istiefel_default_options();
    options.monitor = monitor, options.monitor_user = &calls;
    CHECK(FUNCTION(istiefel_lrevp)(&K, &M, 3, &options, &result) == ISTIEFEL_OK && calls > 0);
    print_hash(result->vectors, result->rows * result->cols);

    /* The square of this dipole, and so the strength, is subnormal. */
    static double dipole[N];
    for (int i = 0; i < N; i++) dipole[i] = 0x1p-520;
    options = istiefel_default_options();
    options.dipole = istiefel_columns(dipole, N, 1);
    CHECK(FUNCTION(istiefel_tamm_dancoff)(&M, 1, &options, &result) == ISTIEFEL_OK && unchanged());
    print_hash(result->oscillator_strengths, 1);
    return 0;
}
