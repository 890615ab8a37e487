/* Bad input, typed failures and early stops. */
#include "check.h"

static void refuse(istiefel_operator K, const istiefel_options *options, const char *cause) {
    istiefel_operator M = callback_t(1);
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_lrevp(&K, &M, 2, options, &result));
    if (!strstr(result->message, cause)) fprintf(stderr, "\"%s\" lacks \"%s\"\n", result->message, cause);
    SAYS(cause);
}

static void bad_operators(void) {
    arrays a;
    istiefel_operator K, M = callback_t(1);
    K = sparse_t(&a, 0, 1, 0), K.base = 0, refuse(K, NULL, "counted from 0");
    K = sparse_t(&a, 0, 0, 0), K.base = 2, refuse(K, NULL, "0 or 1");
    K = sparse_t(&a, 0, 0, 0), K.entries--, refuse(K, NULL, "row starts must run");
    K = sparse_t(&a, 0, 0, 0), K.entries = -1, refuse(K, NULL, "-1 entries");
    K = sparse_t(&a, 0, 0, 0), K.column_bytes = 2, refuse(K, NULL, "4 or 8 bytes");
    K = sparse_t(&a, 0, 0, 0), K.values = NULL, refuse(K, NULL, "NULL");
    K = sparse_t(&a, 0, 0, 0), a.start32[7] = 1000, refuse(K, NULL, "decrease");
    K = sparse_t(&a, 0, 1, 0), a.column32[3] = 0, refuse(K, NULL, "row 2 has an entry in column 0");
    K = sparse_t(&a, 0, 0, 1), a.column64[0] = (INT64_C(1) << 32) + 1, refuse(K, NULL, "column 4294967297");
    CHECK(strcmp(result->culprit, "K") == 0);
    refuse(istiefel_dense(N, a.values, N - 1), NULL, "leading dimension");
    refuse(istiefel_dense(N, a.values, INT64_MAX), NULL, "too large");
    refuse(istiefel_diagonal(N, NULL), NULL, "NULL");
    refuse(istiefel_callback(N, NULL, NULL), NULL, "NULL");
    refuse(istiefel_callback(N + 1, shifted_t, NULL), NULL, "M has 60 rows, but needs 61");
    refuse(istiefel_callback(-1, shifted_t, NULL), NULL, "rows is -1");
    K = callback_t(0), K.kind = 9, refuse(K, NULL, "unknown kind");
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_lrevp(NULL, &M, 1, NULL, &result));
    SAYS("K is NULL");
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_lrevp_fused(N, NULL, NULL, 1, NULL, &result));
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_minimize(NULL, &M, 1, 0, NULL, &result));
    K = sparse_t(&a, 0, 0, 0), a.values[5] = NAN;
    EXPECT(ISTIEFEL_ERROR_NON_FINITE, istiefel_lrevp(&K, &M, 1, NULL, &result));
}

static void bad_options(void) {
    const istiefel_options plain = istiefel_default_options();
    const istiefel_operator K = callback_t(0);
    double numbers[2 * N] = {0};
    istiefel_options o;
    o = plain, o.tolerance = NAN, refuse(K, &o, "tolerance");
    o = plain, o.timeout = -1, refuse(K, &o, "timeout");
    o = plain, o.risk = 1.5, refuse(K, &o, "risk");
    o = plain, o.risk = NAN, refuse(K, &o, "risk");
    o = plain, o.block = -1, refuse(K, &o, "block");
    o = plain, o.basis = 3, refuse(K, &o, "at least 4");
    o = plain, o.method = 5, refuse(K, &o, "no method");
    o = plain, o.precond = -1, refuse(K, &o, "no preconditioner");
    o = plain, o.precond = ISTIEFEL_PRECOND_CHOLESKY, refuse(K, &o, "not stored");
    o = plain, o.shift = 1, refuse(K, &o, "has_shift");
    o = plain, o.has_shift = 1, refuse(K, &o, "only a pencil");
    o = plain, o.total_rows = 2 * N, refuse(K, &o, "global_sum");
    o = plain, o.start = istiefel_columns(numbers, N, 1), refuse(K, &o, "start has 60 rows, but needs 120");
    o = plain, o.dipole = istiefel_columns(numbers, N, -1), refuse(K, &o, "-1 columns");
    o = plain, o.gaps = istiefel_columns(numbers, N, 2), refuse(K, &o, "one column");
}

static void bad_counts(void) {
    istiefel_operator K = callback_t(0), huge = istiefel_callback(INT64_C(1) << 50, shifted_t, NULL);
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_lrevp(&K, &K, 0, NULL, &result));
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_pencil(&K, &K, INT64_MAX, INT64_MAX, NULL, &result));
    EXPECT(ISTIEFEL_ERROR_TOO_MANY_ROOTS, istiefel_lrevp(&K, &K, N + 1, NULL, &result));
    EXPECT(ISTIEFEL_ERROR_TOO_MANY_ROOTS, istiefel_lrevp(&K, &K, INT64_MAX, NULL, &result));
    EXPECT(ISTIEFEL_ERROR_MEMORY, istiefel_lrevp(&huge, &huge, 1, NULL, &result));
    CHECK(istiefel_lrevp(&K, &K, 1, NULL, NULL) == ISTIEFEL_OK);
    EXPECT(ISTIEFEL_ERROR_TOO_MANY_ROOTS, istiefel_pencil(&K, &K, 0, 1, NULL, &result));
}

static void structs_of_other_versions(void) {
    istiefel_operator K = callback_t(0), M = callback_t(1);
    struct {
        istiefel_options known;
        int64_t added;
    } newer = {istiefel_default_options(), 0};
    newer.known.size = sizeof newer;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 1, &newer.known, &result));
    newer.added = 1, refuse(K, &newer.known, "does not have");

    istiefel_options older;
    memset(&older, 0xff, sizeof older); /* what lies beyond the size must not be read */
    older.size = 24, older.method = older.precond = 0, older.tolerance = 1e-12;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 1, &older, &result));
    CHECK(result->residuals[0] <= 1e-12);
    older.size = 0, refuse(K, &older, "size field of the options");
    K.size = -8, refuse(K, NULL, "size field of an operator");
}

static void unstable(void) {
    istiefel_operator stable = callback_t(1), downhill = callback_t(-1);
    EXPECT(ISTIEFEL_ERROR_UNSTABLE, istiefel_lrevp(&stable, &downhill, 2, NULL, &result));
    CHECK(strcmp(result->culprit, "M") == 0 && result->direction_rows == N && result->curvature < 0);
    double image[N], curvature = 0;
    shifted_t(N, 1, result->direction, N, image, N, (void *)-1);
    for (int i = 0; i < N; i++) curvature += image[i] * result->direction[i];
    NEAR(curvature, result->curvature, 1e-12);
    CHECK(result->values == NULL && result->vectors == NULL);
}

static void no_such_problem(void) {
    double ones[] = {1, 1}, skew[] = {2, 1.01, 1, 3}, swap[] = {0, 1, 1, 0}, signs[] = {1, -1};
    istiefel_operator I = istiefel_diagonal(2, ones), M = istiefel_dense(2, skew, 2), A = istiefel_diagonal(2, signs);
    EXPECT(ISTIEFEL_ERROR_NOT_SYMMETRIC, istiefel_lrevp(&I, &M, 1, NULL, &result));
    CHECK(strcmp(result->culprit, "M") == 0);
    NEAR(result->asymmetry, 0.01, 1e-12);
    M = istiefel_dense(2, swap, 2);
    EXPECT(ISTIEFEL_ERROR_NOT_DEFINITE_PENCIL, istiefel_pencil(&M, &A, 1, 1, NULL, &result));
}

typedef struct {
    int calls, code;
} fuse;

/* Its third call returns the code, or with code 0 a NaN. */
static int32_t blowing(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    fuse *f = user;
    shifted_t(rows, cols, x, ldx, y, ldy, NULL);
    if (++f->calls < 3) return 0;
    y[rows - 1] = NAN;
    return f->code;
}

static int32_t no_cost(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *value,
                       double *gradient, int64_t ldg, void *user) {
    (void)rows, (void)cols, (void)x, (void)ldx, (void)value, (void)gradient, (void)ldg, (void)user;
    return 9;
}

static void failing_callbacks(void) {
    fuse f = {0, -42};
    istiefel_operator K = callback_t(1), M = istiefel_callback(N, blowing, &f);
    EXPECT(ISTIEFEL_ERROR_CALLBACK, istiefel_lrevp(&K, &M, 2, NULL, &result));
    CHECK(result->callback_code == -42 && strcmp(result->culprit, "M") == 0 && f.calls == 3);
    f = (fuse){0, 0};
    EXPECT(ISTIEFEL_ERROR_NON_FINITE, istiefel_lrevp(&M, &K, 2, NULL, &result));
    CHECK(strcmp(result->culprit, "K") == 0 && f.calls == 3);

    istiefel_cost cost = istiefel_cost_of(no_cost, NULL);
    EXPECT(ISTIEFEL_ERROR_CALLBACK, istiefel_minimize(&cost, &K, 1, 0, NULL, &result));
    CHECK(result->callback_code == 9);
    istiefel_options options = istiefel_default_options();
    options.tolerance = 1e-5;
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_minimize(&cost, &K, 1, 0, &options, &result));
    options.tolerance = 0, options.basis = 10;
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_minimize(&cost, &K, 1, 0, &options, &result));
    SAYS("belong to eigenproblems");
}

static int32_t stop_at_third(const istiefel_progress *progress, void *seen) {
    CHECK(progress->size == sizeof *progress && progress->iteration == (*(int *)seen)++);
    CHECK(progress->residual > 0 && progress->products > 0 && progress->objective > root(0) + root(1));
    return progress->iteration >= 3;
}

static void stops(int32_t status, istiefel_options options) {
    istiefel_operator K = callback_t(0), M = callback_t(1);
    EXPECT(status, istiefel_lrevp(&K, &M, 2, &options, &result));
    CHECK(result->cols == 2 && !result->converged[0] && result->residuals[0] > 1e-8);
    CHECK(result->values[0] > root(0) && result->feasibility <= 1e-12);
    SAYS("without converging");
}

static void limits_give_the_best_iterate(void) {
    const istiefel_options plain = istiefel_default_options();
    istiefel_options o;
    int seen = 0;
    o = plain, o.max_iterations = 3, stops(ISTIEFEL_MAX_ITERATIONS, o);
    CHECK(result->iterations == 3);
    o = plain, o.max_products = 20, stops(ISTIEFEL_MAX_PRODUCTS, o);
    CHECK(result->products[0] <= 20);
    o = plain, o.timeout = 1e-12, stops(ISTIEFEL_TIMEOUT, o);
    o = plain, o.monitor = stop_at_third, o.monitor_user = &seen, stops(ISTIEFEL_INTERRUPTED, o);
    CHECK(seen == 4 || seen == 5);
}

/* The roots converge within the limit, and their test does not. */
static void unverified(void) {
    double k[N], m[N];
    for (int i = 0; i < N; i++) k[i] = 1 + i, m[i] = 2 + i;
    istiefel_operator K = istiefel_diagonal(N, k), M = istiefel_diagonal(N, m);
    istiefel_options options = istiefel_default_options();
    options.precond = ISTIEFEL_PRECOND_NONE, options.risk = 1e-12;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 1, &options, &result));
    options.max_products = fmax(result->products[0], result->products[1]) - 1;
    EXPECT(ISTIEFEL_UNVERIFIED, istiefel_lrevp(&K, &M, 1, &options, &result));
    NEAR(result->values[0], sqrt(2), 1e-12);
    CHECK(result->converged[0] && result->risk > options.risk && result->risk <= 1);
    SAYS("unverified");
}

static void texts(void) {
    const char *unknown = istiefel_status_message(1000);
    for (int32_t status = ISTIEFEL_ERROR_OTHER; status <= ISTIEFEL_UNVERIFIED; status++)
        CHECK(strcmp(istiefel_status_message(status), unknown) != 0);
    CHECK(strcmp(istiefel_version(), ISTIEFEL_VERSION) == 0);
}

int main(void) {
    RUN(bad_options);
    RUN(structs_of_other_versions);
    RUN(unstable);
    RUN(no_such_problem);
    RUN(limits_give_the_best_iterate);
    RUN(unverified);
    RUN(texts);
    RUN(bad_operators);
    RUN(bad_counts);
    RUN(failing_callbacks);
    return 0;
}
