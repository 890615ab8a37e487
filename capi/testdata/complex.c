/* The complex solvers, on SLEPc's example 55 and on closed forms. */
#include "check.h"
#include "example55.h"

enum { ROWS = 24, MOST = 90, LD = ROWS + 3 };

static istiefel_options options;
static istiefel_operator A, B;

/* A band's entries in every stored form. The dense one's padding must not be read. */
typedef struct {
    int32_t start32[MOST + 1], column32[5 * MOST];
    int64_t start64[MOST + 1], column64[5 * MOST];
    istiefel_complex values[5 * MOST], dense[LD * ROWS];
} entries;

static istiefel_operator sparse(entries *e, const istiefel_complex *band, int n, int base, int wide) {
    int p = 0;
    for (int i = 0; i <= n; i++) {
        e->start64[i] = e->start32[i] = p + base;
        for (int j = i + 2; j >= i - 2 && j >= 0 && i < n; j--)
            if (j < n) e->column64[p] = e->column32[p] = j + base, e->values[p++] = band[j - i + 2];
    }
    return wide ? istiefel_complex_csr64(n, p, e->start64, e->column64, e->values, base)
                : istiefel_complex_csr32(n, p, e->start32, e->column32, e->values, base);
}

static istiefel_operator dense(entries *e, const istiefel_complex *band) {
    for (int j = 0; j < ROWS; j++)
        for (int i = 0; i < LD; i++) e->dense[i + j * LD] = i >= ROWS ? NAN : abs(j - i) <= 2 ? band[j - i + 2] : 0;
    return istiefel_complex_dense(ROWS, e->dense, LD);
}

static int32_t fused(int64_t n, int64_t cols, const istiefel_complex *x, const istiefel_complex *y, int64_t ldx,
                     istiefel_complex *p, istiefel_complex *q, int64_t ldy, void *calls) {
    for (int64_t j = 0; j < cols; j++, x += ldx, y += ldx, p += ldy, q += ldy)
        for (int64_t i = 0; i < n; i++) {
            p[i] = q[i] = 0;
            for (int64_t c = i > 2 ? i - 2 : 0; c <= i + 2 && c < n; c++) {
                istiefel_complex a = band_a[c - i + 2], b = band_b[c - i + 2];
                p[i] += a * x[c] + b * y[c], q[i] += conj(b) * x[c] + conj(a) * y[c];
            }
        }
    if (calls) ++*(int64_t *)calls;
    return 0;
}

/* Checks the roots, and that the amplitudes belong to them. */
static void check_casida(int first, int count) {
    CHECK(result->rows == 2 * ROWS && result->cols == count && result->vector_cols == count && !result->vectors);
    for (int j = 0; j < count; j++) {
        const istiefel_complex *x = result->complex_vectors + j * result->rows, *y = x + ROWS;
        istiefel_complex p[ROWS], q[ROWS];
        double w = result->values[j], norm = 0;
        fused(ROWS, 1, x, y, ROWS, p, q, ROWS, NULL);
        for (int i = 0; i < ROWS; i++) {
            CHECK(cabs(p[i] - w * x[i]) + cabs(q[i] + w * y[i]) < 1e-7);
            norm += pow(cabs(x[i]), 2) - pow(cabs(y[i]), 2);
        }
        NEAR(norm, 1, 1e-12);
        NEAR(w, roots_of_24[first + j], 1e-9);
    }
}

static void every_form(void) {
    entries a, b;
    int64_t calls = 0;
    for (int form = 0; form < 4; form++) {
        istiefel_operator stored = form == 0 ? dense(&a, band_a) : sparse(&a, band_a, ROWS, form % 2, form / 2);
        istiefel_operator other = form == 3 ? B : form == 2 ? sparse(&b, band_b, ROWS, 1, 0) : dense(&b, band_b);
        EXPECT(ISTIEFEL_OK, istiefel_complex_casida(&stored, &other, 3, NULL, &result));
        check_casida(0, 3);
    }
    EXPECT(ISTIEFEL_OK, istiefel_complex_casida_fused(ROWS, fused, &calls, 3, NULL, &result));
    check_casida(0, 3);
    CHECK(result->calls[0] == calls);
}

static void roots_below_a_bound(void) {
    entries a, b;
    istiefel_operator big_a = sparse(&a, band_a, MOST, 0, 0), big_b = sparse(&b, band_b, MOST, 0, 0);
    options = istiefel_default_options();
    options.has_below = 1, options.below = 2.5;
    EXPECT(ISTIEFEL_OK, istiefel_complex_casida(&big_a, &big_b, 0, &options, &result));
    CHECK(result->cols == 14);
    options.below = 1;
    istiefel_result_free(result);
    CHECK(istiefel_complex_casida(&big_a, &big_b, 0, &options, &result) == ISTIEFEL_OK);
    CHECK(result->rows == 2 * MOST && result->cols == 0 && result->complex_vectors);
}

static void blocks_and_operators(void) {
    istiefel_complex earlier[2 * ROWS], dipole[ROWS], inverse[ROWS], moment = 0;
    for (int i = 0; i < ROWS; i++) dipole[i] = cexp(I * i * i), inverse[i] = 1 / 4.5;
    istiefel_operator jacobi = istiefel_complex_diagonal(ROWS, inverse);
    options = istiefel_default_options();
    options.complex_dipole = istiefel_complex_columns(dipole, ROWS, 1), options.preconditioner = &jacobi;
    EXPECT(ISTIEFEL_OK, istiefel_complex_casida(&A, &B, 1, &options, &result));
    CHECK(strcmp(result->preconditioner, "user") == 0);
    memcpy(earlier, result->complex_vectors, sizeof earlier);
    for (int i = 0; i < ROWS; i++) moment += conj(dipole[i]) * earlier[i] + dipole[i] * earlier[ROWS + i];
    NEAR(result->oscillator_strengths[0], 4.0 / 3 * result->values[0] * pow(cabs(moment), 2), 1e-10);

    options = istiefel_default_options();
    options.complex_start = istiefel_complex_columns(earlier, 2 * ROWS, 1), options.risk = 1, options.tolerance = 1e-6;
    EXPECT(ISTIEFEL_OK, istiefel_complex_casida(&A, &B, 1, &options, &result));
    CHECK(result->iterations <= 1);

    options = istiefel_default_options();
    options.complex_constraints = istiefel_complex_columns(earlier, 2 * ROWS, 1);
    options.model[0] = &A, options.model[1] = &B;
    EXPECT(ISTIEFEL_OK, istiefel_complex_casida(&A, &B, 2, &options, &result));
    check_casida(1, 2);
    CHECK(result->model_products[0] > 0 && result->model_products[1] > 0);
}

/* tridiag(-i, 2, i) is unitarily similar to T. The pencil's A is a real callback, T + I. */
static void hermitian(void) {
    istiefel_complex band[] = {0, -I, 2, I, 0}, twos[N];
    for (int i = 0; i < N; i++) twos[i] = 2;
    istiefel_operator H = istiefel_complex_callback(N, times_band, band), D = istiefel_complex_diagonal(N, twos), T = callback_t(1);
    EXPECT(ISTIEFEL_OK, istiefel_complex_tamm_dancoff(&H, 3, NULL, &result));
    CHECK(result->rows == N && result->products[1] == 0);
    for (int j = 0; j < 3; j++) NEAR(result->values[j], eigenvalue_of_t(j), 1e-12);
    EXPECT(ISTIEFEL_OK, istiefel_complex_pencil(&H, &D, 2, 0, NULL, &result));
    NEAR(result->values[1], eigenvalue_of_t(1) / 2, 1e-12);
    EXPECT(ISTIEFEL_OK, istiefel_complex_pencil(&D, &T, 1, 0, NULL, &result));
    NEAR(result->values[0], 2 / (eigenvalue_of_t(N - 1) + 1), 1e-12);
}

static void unstable(void) {
    istiefel_complex band[] = {0, 0, 3 + 3 * I, 0, 0}, az[ROWS], curvature = 0;
    istiefel_operator large = istiefel_complex_callback(ROWS, times_band, band);
    EXPECT(ISTIEFEL_ERROR_UNSTABLE, istiefel_complex_casida(&A, &large, 1, NULL, &result));
    const istiefel_complex *z = result->complex_direction;
    CHECK(z && !result->direction && result->direction_rows == ROWS && result->curvature < 0);
    times_band(ROWS, 1, z, ROWS, az, ROWS, band_a);
    for (int i = 0; i < ROWS; i++) curvature += conj(z[i]) * (az[i] + (*result->culprit == 'K' ? -1 : 1) * band[2] * conj(z[i]));
    NEAR(creal(curvature), result->curvature, 1e-10);
}

static int32_t failing(int64_t rows, int64_t cols, const istiefel_complex *x, int64_t ldx, istiefel_complex *y, int64_t ldy, void *code) {
    times_band(rows, cols, x, ldx, y, ldy, band_a);
    ((double *)y)[1] = NAN;
    return (intptr_t)code;
}

#define REFUSED(call, text) (EXPECT(ISTIEFEL_ERROR_ARGUMENT, call), SAYS(text), options = istiefel_default_options())

static void bad_input(void) {
    entries e;
    double reals[2 * ROWS] = {1};
    istiefel_operator bad = istiefel_complex_callback(ROWS, failing, (void *)7);
    EXPECT(ISTIEFEL_ERROR_CALLBACK, istiefel_complex_tamm_dancoff(&bad, 1, NULL, &result));
    CHECK(result->callback_code == 7);
    bad.user = NULL;
    EXPECT(ISTIEFEL_ERROR_NON_FINITE, istiefel_complex_tamm_dancoff(&bad, 1, NULL, &result));
    EXPECT(ISTIEFEL_ERROR_TOO_MANY_ROOTS, istiefel_complex_casida(&A, &B, ROWS + 1, NULL, &result));
    EXPECT(ISTIEFEL_ERROR_NOT_SYMMETRIC, istiefel_complex_tamm_dancoff(&B, 1, NULL, &result));
    SAYS("Hermitian");
    bad = dense(&e, band_a);
    EXPECT(ISTIEFEL_ERROR_NOT_SYMMETRIC, istiefel_complex_casida(&bad, &bad, 1, NULL, &result));
    CHECK(strcmp(result->culprit, "B") == 0);
    REFUSED(istiefel_tamm_dancoff(&bad, 1, NULL, &result), "A is complex");
    bad.ld = ROWS - 1;
    REFUSED(istiefel_complex_tamm_dancoff(&bad, 1, NULL, &result), "leading dimension");
    bad.values = reals;
    REFUSED(istiefel_complex_tamm_dancoff(&bad, 1, NULL, &result), "both real and complex");
    bad = istiefel_complex_dense(1 << 24, e.dense, 1 << 24);
    EXPECT(ISTIEFEL_ERROR_MEMORY, istiefel_complex_tamm_dancoff(&bad, 1, NULL, &result));
    bad = sparse(&e, band_a, ROWS, 0, 0), e.column32[3] = ROWS;
    REFUSED(istiefel_complex_tamm_dancoff(&bad, 1, NULL, &result), "column 24");
    REFUSED(istiefel_complex_casida(&A, NULL, 1, NULL, &result), "B is NULL");
    REFUSED(istiefel_complex_casida_fused(ROWS, NULL, NULL, 1, NULL, &result), "fused product is NULL");
    options.constraints = istiefel_columns(reals, 2 * ROWS, 1);
    REFUSED(istiefel_complex_casida(&A, &B, 1, &options, &result), "must be complex blocks");
    options.complex_start = istiefel_complex_columns(e.values, ROWS, 1);
    REFUSED(istiefel_complex_casida(&A, &B, 1, &options, &result), "start has 24 rows, but needs 48");
    options.dipole = istiefel_columns(reals, ROWS, 1), options.complex_dipole = istiefel_complex_columns(e.values, ROWS, 1);
    REFUSED(istiefel_complex_casida(&A, &B, 1, &options, &result), "dipole and complex_dipole");
    options.coupling = &A;
    REFUSED(istiefel_complex_casida(&A, &B, 1, &options, &result), "real LREVP");
    bad = callback_t(0), options.complex_dipole = istiefel_complex_columns(e.values, N, 1);
    REFUSED(istiefel_tamm_dancoff(&bad, 1, &options, &result), "belong to the complex solvers");
}

int main(void) {
    A = istiefel_complex_callback(ROWS, times_band, band_a), B = istiefel_complex_callback(ROWS, times_band, band_b);
    RUN(every_form);
    RUN(roots_below_a_bound);
    RUN(blocks_and_operators);
    RUN(hermitian);
    RUN(unstable);
    RUN(bad_input);
    return 0;
}
