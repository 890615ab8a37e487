/* All roots below a bound, against closed forms. */
#include "check.h"

static istiefel_options below(double bound) {
    istiefel_options options = istiefel_default_options();
    options.has_below = 1, options.below = bound;
    return options;
}

static void all_and_capped(void) {
    arrays k, m;
    istiefel_operator forms[2][2] = {{callback_t(0), callback_t(1)}, {sparse_t(&k, 0, 0, 0), sparse_t(&m, 1, 0, 0)}};
    const int64_t caps[] = {0, 3, 8, INT64_MAX};
    istiefel_options options = below((root(6) + root(7)) / 2);
    for (int form = 0; form < 2; form++)
        for (int i = 0; i < 4; i++) {
            EXPECT(ISTIEFEL_OK, istiefel_lrevp(&forms[form][0], &forms[form][1], caps[i], &options, &result));
            check_roots(0, caps[i] == 3 ? 3 : 7);
            CHECK(result->risk <= 1e-4);
        }
}

/* The vectors of so many roots would not fit in any memory. */
static void a_cap_takes_no_memory(void) {
    enum { ROWS = 200000 };
    static double d[ROWS];
    for (int i = 0; i < ROWS; i++) d[i] = i == 0 ? 1 : 100;
    istiefel_operator D = istiefel_diagonal(ROWS, d);
    istiefel_options options = below(2);
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&D, &D, ROWS, &options, &result));
    CHECK(result->cols == 1);
}

static int32_t both(int64_t rows, int64_t cols, const double *x1, const double *x2, int64_t ldx,
                    double *y1, double *y2, int64_t ldy, void *user) {
    return shifted_t(rows, cols, x1, ldx, y1, ldy, user) + shifted_t(rows, cols, x2, ldx, y2, ldy, (void *)1);
}

/* It keeps the first and the latest number of roots. */
static int32_t count_roots(const istiefel_progress *progress, void *user) {
    int64_t *seen = user;
    for (int j = 0; j < progress->roots; j++) CHECK(progress->values[j] > root(j) - 1e-12 && progress->residuals[j] >= 0);
    if (progress->iteration == 0) seen[0] = progress->roots;
    seen[1] = progress->roots;
    return 0;
}

static void the_monitor_sees_the_roots_grow(void) {
    int64_t seen[2];
    istiefel_options options = below((root(19) + root(20)) / 2);
    options.monitor = count_roots, options.monitor_user = seen;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp_fused(N, both, NULL, 0, &options, &result));
    check_roots(0, 20);
    CHECK(seen[0] < seen[1] && seen[1] == 21);
}

/* A bound of 0 is a bound. */
static void pencil(void) {
    double m[] = {-2, -1, 3, 7}, a[] = {1, 1, 1, -1};
    istiefel_operator M = istiefel_diagonal(4, m), A = istiefel_diagonal(4, a);
    istiefel_options options = below(0);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&M, &A, 0, 0, &options, &result));
    CHECK(result->rows == 4 && result->cols == 2);
    NEAR(result->values[0], -2, 1e-12);
    NEAR(result->values[1], -1, 1e-12);
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_pencil(&M, &A, 0, 1, &options, &result));
    SAYS("negative type");
}

static void no_roots(void) {
    double dipole[N] = {1};
    istiefel_operator K = callback_t(0), M = callback_t(1);
    istiefel_options options = below(root(0) / 2);
    options.dipole = istiefel_columns(dipole, N, 1);
    istiefel_result_free(result);
    CHECK(istiefel_lrevp(&K, &M, 0, &options, &result) == ISTIEFEL_OK);
    check_roots(0, 0);
    CHECK(result->vectors && result->values && result->residuals && result->converged && result->zero_mode);
    CHECK(result->oscillator_strengths && result->risk <= 1e-4 && result->products[0] > 0);

    options.max_iterations = 1;
    istiefel_result_free(result);
    CHECK(istiefel_lrevp(&K, &M, 0, &options, &result) == ISTIEFEL_MAX_ITERATIONS);
    CHECK(result->cols == 0 && result->vectors && result->risk == 1);
}

static void refused(int64_t count, istiefel_options options, const char *cause) {
    istiefel_operator K = callback_t(0), M = callback_t(1);
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_lrevp(&K, &M, count, &options, &result));
    SAYS(cause);
}

static int32_t never(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *value, double *gradient, int64_t ldg, void *user) {
    (void)rows, (void)cols, (void)x, (void)ldx, (void)value, (void)gradient, (void)ldg, (void)user;
    return 1;
}

static void bad_arguments(void) {
    refused(0, below(NAN), "not finite");
    refused(0, below(INFINITY), "not finite");
    refused(0, below(0), "above 0");
    refused(-1, below(1), "negative");
    refused(0, istiefel_default_options(), "at least one");
    istiefel_options options = below(1);
    options.gradient_ratio = 1e-6;
    refused(0, options, "gradient ratio");
    options = below(1), options.has_below = 0;
    refused(0, options, "has_below");

    istiefel_operator A = callback_t(0);
    istiefel_cost cost = istiefel_cost_of(never, NULL);
    options = below(1);
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_minimize(&cost, &A, 0, 0, &options, &result));
    SAYS("below belong to eigenproblems");
}

int main(void) {
    RUN(all_and_capped);
    RUN(a_cap_takes_no_memory);
    RUN(the_monitor_sees_the_roots_grow);
    RUN(pencil);
    RUN(no_roots);
    RUN(bad_arguments);
    return 0;
}
