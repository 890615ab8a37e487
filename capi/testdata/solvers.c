/* Every solver, kind of operator and option, against closed forms. */
#include "check.h"

static void sparse_rows(void) {
    for (int form = 0; form < 4; form++) {
        arrays k, m, before;
        istiefel_operator K = sparse_t(&k, 0, form % 2, form / 2), M = sparse_t(&m, 1, form % 2, form / 2);
        if (form == 3) K.column = k.column32, K.column_bytes = 4;
        memcpy(&before, &k, sizeof k);
        EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 5, NULL, &result));
        check_roots(0, 5);
        CHECK(memcmp(&before, &k, sizeof k) == 0);
        CHECK(*result->preconditioner && result->products[0] > 0 && result->seconds > 0);
        CHECK(result->size == sizeof *result && result->oscillator_strengths == NULL);
    }
}

enum { LD = N + 3 };

/* T + shift·I, above padding that must not be read. */
static istiefel_operator dense_t(double *a, double shift) {
    for (int j = 0; j < N; j++)
        for (int i = 0; i < LD; i++) a[i + j * LD] = i >= N ? NAN : i == j ? 2 + shift : -(abs(i - j) == 1);
    return istiefel_dense(N, a, LD);
}

static istiefel_operator constant_diagonal(double *d, double value) {
    for (int i = 0; i < N; i++) d[i] = value;
    return istiefel_diagonal(N, d);
}

static void dense_and_casida(void) {
    static double a[LD * N], b[LD * N];
    istiefel_operator K = dense_t(a, 0), M = dense_t(b, 1);
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 3, NULL, &result));
    check_roots(0, 3);
    istiefel_operator A = dense_t(a, 0.5), B = constant_diagonal(b, 0.5);
    EXPECT(ISTIEFEL_OK, istiefel_casida(&A, &B, 3, NULL, &result));
    check_roots(0, 3);
}

static int32_t both(int64_t rows, int64_t cols, const double *x1, const double *x2, int64_t ldx,
                    double *y1, double *y2, int64_t ldy, void *columns) {
    *(int64_t *)columns += cols;
    return shifted_t(rows, cols, x1, ldx, y1, ldy, (void *)0) + shifted_t(rows, cols, x2, ldx, y2, ldy, (void *)1);
}

/* A = T + I/2 and B = I/2. */
static int32_t both_casida(int64_t rows, int64_t cols, const double *x1, const double *x2, int64_t ldx,
                           double *y1, double *y2, int64_t ldy, void *user) {
    shifted_t(rows, cols, x1, ldx, y1, ldy, user);
    shifted_t(rows, cols, x2, ldx, y2, ldy, user);
    for (int64_t j = 0; j < cols; j++)
        for (int64_t i = 0; i < rows; i++) {
            double mean = (x1[i + j * ldx] + x2[i + j * ldx]) / 2;
            y1[i + j * ldy] += mean, y2[i + j * ldy] += mean;
        }
    return 0;
}

static void fused(void) {
    int64_t columns = 0;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp_fused(N, both, &columns, 4, NULL, &result));
    check_roots(0, 4);
    CHECK(result->products[0] == columns && result->products[1] == columns);
    EXPECT(ISTIEFEL_OK, istiefel_casida_fused(N, both_casida, NULL, 4, NULL, &result));
    check_roots(0, 4);
}

typedef struct {
    intptr_t shift;
    int64_t calls, columns, widest;
} tally;

static int32_t tallied(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    tally *t = user;
    t->calls++, t->columns += cols;
    if (cols > t->widest) t->widest = cols;
    return shifted_t(rows, cols, x, ldx, y, ldy, (void *)t->shift);
}

static void block_and_calls(void) {
    istiefel_options options = istiefel_default_options();
    for (options.block = 0; options.block <= 2; options.block++) {
        tally seen[2] = {{.shift = 0}, {.shift = 1}};
        istiefel_operator K = istiefel_callback(N, tallied, &seen[0]), M = istiefel_callback(N, tallied, &seen[1]);
        EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 4, &options, &result));
        check_roots(0, 4);
        for (int i = 0; i < 2; i++) {
            CHECK(result->calls[i] == seen[i].calls && result->products[i] == seen[i].columns);
            CHECK(options.block == 0 ? seen[i].widest > 2 : seen[i].widest <= options.block);
        }
    }
}

static void risk_and_basis(void) {
    istiefel_operator K = callback_t(0), M = callback_t(1);
    istiefel_options options = istiefel_default_options();
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, &options, &result));
    CHECK(result->risk <= 1e-4);
    options.basis = 16, options.risk = 1e-9;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, &options, &result));
    check_roots(0, 2);
    CHECK(result->risk <= 1e-9);
    options.risk = 1;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, &options, &result));
    CHECK(result->risk == 1);
}

/* Ritz values lie above the roots. It keeps the latest. */
static int32_t watch_roots(const istiefel_progress *progress, void *latest) {
    double sum = 0, largest = 0;
    CHECK(progress->roots == 3);
    for (int j = 0; j < 3; j++) {
        CHECK(progress->values[j] > root(j) - 1e-12);
        sum += progress->values[j], largest = fmax(largest, progress->residuals[j]);
    }
    NEAR(sum, progress->objective, 1e-12);
    CHECK(largest == progress->residual);
    memcpy(latest, progress->values, 3 * sizeof(double));
    return 0;
}

static void roots_in_the_progress(void) {
    arrays k, m;
    istiefel_operator forms[2][2] = {{callback_t(0), callback_t(1)}, {sparse_t(&k, 0, 0, 0), sparse_t(&m, 1, 0, 0)}};
    for (int form = 0; form < 2; form++) {
        double latest[3] = {0};
        istiefel_options options = istiefel_default_options();
        options.monitor = watch_roots, options.monitor_user = latest;
        EXPECT(ISTIEFEL_OK, istiefel_lrevp(&forms[form][0], &forms[form][1], 3, &options, &result));
        for (int j = 0; j < 3; j++) NEAR(latest[j], root(j), 1e-12);
    }
}

static void methods_and_preconditioners(void) {
    const char *names[] = {"", "cholesky", "ichol", "amg", "jacobi", "none"};
    arrays k, m;
    istiefel_operator K = sparse_t(&k, 0, 0, 0), M = sparse_t(&m, 1, 0, 0);
    istiefel_options options = istiefel_default_options();
    for (options.method = ISTIEFEL_METHOD_SUBSPACE; options.method <= ISTIEFEL_METHOD_NEWTON; options.method++) {
        EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, &options, &result));
        check_roots(0, 2);
    }
    options.method = ISTIEFEL_METHOD_DEFAULT;
    for (options.precond = ISTIEFEL_PRECOND_CHOLESKY; options.precond <= ISTIEFEL_PRECOND_NONE; options.precond++) {
        EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, &options, &result));
        check_roots(0, 2);
        CHECK(strcmp(result->preconditioner, names[options.precond]) == 0);
    }
}

/* Solves with T + user·I, by elimination. */
static int32_t inverse_t(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    for (int64_t j = 0; j < cols; j++, x += ldx, y += ldy) {
        double pivot[N];
        for (int i = 0; i < rows; i++) {
            pivot[i] = 2 + (intptr_t)user - (i > 0 ? 1 / pivot[i - 1] : 0);
            y[i] = (x[i] + (i > 0 ? y[i - 1] : 0)) / pivot[i];
        }
        for (int i = rows - 2; i >= 0; i--) y[i] += y[i + 1] / pivot[i];
    }
    return 0;
}

static void own_preconditioner(void) {
    istiefel_operator K = callback_t(0), M = callback_t(1);
    istiefel_operator for_k = istiefel_callback(N, inverse_t, (void *)0), for_m = istiefel_callback(N, inverse_t, (void *)1);
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, NULL, &result));
    int64_t plain = result->iterations;
    istiefel_options options = istiefel_default_options();
    options.preconditioner = &for_k, options.preconditioner_m = &for_m;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, &options, &result));
    check_roots(0, 2);
    CHECK(2 * result->iterations < plain && strcmp(result->preconditioner, "user") == 0);
}

static void earlier_vectors(void) {
    enum { PADDED = 2 * N + 5 };
    double known[2 * PADDED];
    istiefel_operator K = callback_t(0), M = callback_t(1);
    istiefel_options options = istiefel_default_options();
    options.tolerance = 1e-11;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, &options, &result));
    for (int i = 0; i < 2 * PADDED; i++)
        known[i] = i % PADDED < 2 * N ? result->vectors[i % PADDED + i / PADDED * 2 * N] : NAN;
    istiefel_block block = {known, 2 * N, 2, PADDED};

    options.constraints = block;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 3, &options, &result));
    check_roots(2, 3);

    options = istiefel_default_options();
    options.start = block, options.max_iterations = 1;
    istiefel_result_free(result);
    CHECK(istiefel_lrevp(&K, &M, 2, &options, &result) >= 0);
    NEAR(result->values[0], root(0), 1e-2); /* one step from noise is off by over 0.1 */
}

static void zero_mode_and_notes(void) {
    double k[] = {0, 1, 1, 4}, m[] = {1, 4, 4, 9};
    istiefel_operator K = istiefel_diagonal(4, k), M = istiefel_diagonal(4, m);
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 2, NULL, &result));
    CHECK(result->zero_mode[0] && result->values[0] == 0 && !result->zero_mode[1]);
    NEAR(result->values[1], 2, 1e-12);
    CHECK(strstr(result->notes, "cluster") != NULL);
}

static void rounding_limit(void) {
    istiefel_operator K = callback_t(0), M = callback_t(1);
    istiefel_options options = istiefel_default_options();
    options.tolerance = 1e-30;
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 1, &options, &result));
    CHECK(result->rounding_limit);
    check_roots(0, 1);
}

static const double upper[] = {1, 0, 2, 1}; /* [[1, 2], [0, 1]] */

static int32_t times_upper(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    (void)rows, (void)user;
    for (int64_t j = 0; j < cols; j++, x += ldx, y += ldy) y[0] = x[0] + 2 * x[1], y[1] = x[1];
    return 0;
}

static int32_t times_lower(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    (void)rows, (void)user;
    for (int64_t j = 0; j < cols; j++, x += ldx, y += ldy) y[0] = x[0], y[1] = 2 * x[0] + x[1];
    return 0;
}

static void coupling_is_not_transposed(void) {
    double k[] = {1, 3}, m[] = {2, 7}, entries[] = {1, 2, 1};
    int32_t starts[] = {0, 2, 3}, columns[] = {0, 1, 1};
    istiefel_operator K = istiefel_diagonal(2, k), M = istiefel_diagonal(2, m);
    istiefel_operator forms[] = {istiefel_dense(2, upper, 2), istiefel_csr32(2, 3, starts, columns, entries, 0),
                                 istiefel_callback(2, times_upper, NULL)};
    istiefel_options options = istiefel_default_options();
    options.coupling = &forms[2];
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_lrevp(&K, &M, 1, &options, &result));
    forms[2].apply_transpose = times_lower;
    for (options.coupling = forms; options.coupling < forms + 3; options.coupling++) {
        EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 1, &options, &result));
        const double *u = result->vectors, *v = u + 2, w = result->values[0];
        NEAR(k[0] * u[0], w * (v[0] + 2 * v[1]), 1e-9);
        NEAR(m[1] * v[1], w * (2 * u[0] + u[1]), 1e-9);
    }
}

static void free_and_tied_pencils(void) {
    double chain[] = {1, -1, -1, 1}, tied[] = {1, 0, 1, 0, 2, -1, 1, -1, 0}, masses[] = {1, 1, 0};
    istiefel_operator M = istiefel_dense(2, chain, 2), A = istiefel_diagonal(2, masses);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&M, &A, 2, 0, NULL, &result));
    CHECK(result->zero_mode && result->zero_mode[0] && result->values[0] == 0 && !result->zero_mode[1]);
    NEAR(result->values[1], 2, 1e-12);

    M = istiefel_dense(3, tied, 3), A = istiefel_diagonal(3, masses);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&M, &A, 1, 0, NULL, &result));
    CHECK(result->rows == 3 && strstr(result->notes, "1 Lagrange multiplier") != NULL);
    NEAR(result->values[0], 1.5, 1e-12);
}

static void pencils(void) {
    double m[] = {2, 1, 1, 2}, a[] = {1, -1}, indefinite[] = {3, -1};
    istiefel_operator M = istiefel_dense(2, m, 2), A = istiefel_diagonal(2, a);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&M, &A, 1, 1, NULL, &result));
    NEAR(result->values[0], sqrt(3), 1e-12);
    NEAR(result->values[1], -sqrt(3), 1e-12);
    CHECK(result->rows == 2 && result->zero_mode == NULL);

    M = istiefel_diagonal(2, indefinite);
    istiefel_options options = istiefel_default_options();
    options.has_shift = 1, options.shift = 2.5;
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&M, &A, 1, 1, &options, &result));
    NEAR(result->values[0], 3, 1e-12);
    NEAR(result->values[1], 1, 1e-12);
    CHECK(result->shift == 2.5);

    M = callback_t(0), A = callback_t(1);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&M, &A, 2, 0, NULL, &result));
    NEAR(result->values[1], eigenvalue_of_t(1) / (eigenvalue_of_t(1) + 1), 1e-12);
}

/* f = tr(X'(T + I)X). */
static int32_t trace(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *value,
                     double *gradient, int64_t ldg, void *calls) {
    ((int *)calls)[0]++;
    shifted_t(rows, cols, x, ldx, gradient, ldg, (void *)1);
    *value = 0;
    for (int64_t j = 0; j < cols; j++)
        for (int64_t i = 0; i < rows; i++) *value += x[i + j * ldx] * gradient[i + j * ldg], gradient[i + j * ldg] *= 2;
    return 0;
}

static int32_t trace_hessian(int64_t rows, int64_t cols, const double *x, const double *z, int64_t ldx,
                             double *y, int64_t ldy, void *calls) {
    double value;
    (void)x;
    return trace(rows, cols, z, ldx, &value, y, ldy, (int *)calls + 1);
}

static int32_t watch_cost(const istiefel_progress *progress, void *user) {
    (void)user;
    CHECK(progress->roots == 0 && progress->values == NULL && progress->residuals == NULL);
    return 0;
}

static void general_cost(void) {
    double a[N];
    arrays storage;
    for (int i = 0; i < N; i++) a[i] = i % 3 ? 1 + i : -1 - i;
    istiefel_operator A = istiefel_diagonal(N, a), H = sparse_t(&storage, 1, 0, 0);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&H, &A, 2, 1, NULL, &result));
    double least = result->objective;

    istiefel_options options = istiefel_default_options();
    options.gradient_ratio = 1e-8, options.monitor = watch_cost;
    for (options.method = ISTIEFEL_METHOD_BB; options.method <= ISTIEFEL_METHOD_NEWTON; options.method++) {
        int calls[2] = {0, 0};
        istiefel_cost cost = istiefel_cost_of(trace, calls);
        cost.hessian = trace_hessian;
        cost.metric = options.method == ISTIEFEL_METHOD_CG ? NULL : &H;
        EXPECT(ISTIEFEL_OK, istiefel_minimize(&cost, &A, 2, 1, &options, &result));
        NEAR(result->objective, least, 1e-9 * least);
        CHECK(result->rows == N && result->cols == 3 && result->values == NULL && result->feasibility <= 1e-12);
        CHECK(result->products[0] == calls[0] && result->products[1] == calls[1]);
        CHECK(result->calls[0] == calls[0] && result->calls[1] == calls[1] && result->risk == 1);
        CHECK((calls[1] > 0) == (options.method == ISTIEFEL_METHOD_NEWTON));
        for (int j = 0; j < 3; j++) {
            double sign = 0;
            for (int i = 0; i < N; i++) sign += a[i] * pow(result->vectors[i + j * N], 2);
            NEAR(sign, j < 2 ? 1 : -1, 1e-12);
        }
    }
}

int main(void) {
    RUN(sparse_rows);
    RUN(dense_and_casida);
    RUN(fused);
    RUN(block_and_calls);
    RUN(risk_and_basis);
    RUN(roots_in_the_progress);
    RUN(own_preconditioner);
    RUN(earlier_vectors);
    RUN(zero_mode_and_notes);
    RUN(rounding_limit);
    RUN(coupling_is_not_transposed);
    RUN(pencils);
    RUN(free_and_tied_pencils);
    RUN(methods_and_preconditioners);
    RUN(general_cost);
    return 0;
}
