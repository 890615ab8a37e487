/* Tamm-Dancoff, symplectic eigenvalues, the model and the absolute tolerance, against closed forms. */
#include <pthread.h>

#include "check.h"

static istiefel_options options;
static double ones[N], twos[N];

static void tamm_dancoff(void) {
    istiefel_operator A = callback_t(-1);
    options = istiefel_default_options();
    options.gaps = istiefel_columns(ones, N, 1);
    EXPECT(ISTIEFEL_OK, istiefel_tamm_dancoff(&A, 3, &options, &result));
    CHECK(result->rows == N && result->vector_cols == 3 && !result->complex_vectors);
    CHECK(result->products[0] > 0 && result->products[1] == 0 && result->model_products[0] == 0);
    for (int j = 0; j < 3; j++) NEAR(result->values[j], eigenvalue_of_t(j) - 1, 1e-12);
}

/* The entries of T's lowest eigenvector add up to cot(pi/(2N + 2)) sqrt(2/(N + 1)). */
static void strengths(void) {
    arrays a;
    istiefel_operator A = sparse_t(&a, 1, 0, 0);
    double square = 2 / pow(tan(acos(-1) / (2 * N + 2)), 2) / (N + 1);
    options = istiefel_default_options();
    options.dipole = istiefel_columns(ones, N, 1), options.tolerance = 1e-11;
    for (int spin = 0; spin < 2; spin++) {
        options.spin_orbitals = spin;
        EXPECT(ISTIEFEL_OK, istiefel_tamm_dancoff(&A, 2, &options, &result));
        NEAR(result->oscillator_strengths[0], (spin ? 2.0 : 4.0) / 3 * (eigenvalue_of_t(0) + 1) * square, 1e-6);
        NEAR(result->oscillator_strengths[1], 0, 1e-10);
    }
}

static void absolute_tolerance(void) {
    istiefel_operator A = callback_t(1000);
    options = istiefel_default_options();
    options.absolute_tolerance = 1e-7;
    EXPECT(ISTIEFEL_OK, istiefel_tamm_dancoff(&A, 1, &options, &result));
    double ax[N], square = 0;
    shifted_t(N, 1, result->vectors, N, ax, N, A.user);
    for (int i = 0; i < N; i++) square += pow(ax[i] - result->values[0] * result->vectors[i], 2);
    CHECK(sqrt(square) <= 1e-7);
}

static void gaps_of_a_pencil(void) {
    istiefel_operator M = callback_t(0), A = istiefel_diagonal(N, twos);
    options = istiefel_default_options();
    options.gaps = istiefel_columns(twos, N, 1);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&M, &A, 2, 0, &options, &result));
    NEAR(result->values[1], eigenvalue_of_t(1) / 2, 1e-12);
    CHECK(strcmp(result->preconditioner, "gaps") == 0);
}

static pthread_t caller;
static int64_t model_columns[2];

static int32_t counted(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    CHECK(pthread_equal(pthread_self(), caller));
    model_columns[(intptr_t)user] += cols;
    return shifted_t(rows, cols, x, ldx, y, ldy, user);
}

/* The model's are the only callbacks. */
static void model(void) {
    arrays a, b;
    istiefel_operator K = sparse_t(&a, 0, 0, 0), M = sparse_t(&b, 1, 0, 0);
    istiefel_operator of_k = istiefel_callback(N, counted, (void *)0), of_m = istiefel_callback(N, counted, (void *)1);
    options = istiefel_default_options();
    options.model[0] = &of_k, options.model[1] = &of_m, caller = pthread_self();
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&K, &M, 3, &options, &result));
    check_roots(0, 3);
    for (int i = 0; i < 2; i++) CHECK(model_columns[i] > 0 && result->model_products[i] == model_columns[i]);
}

/* diag(T, T + I) has the frequencies of the LREVP for those two. */
static int32_t hamiltonian(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    CHECK(rows == 2 * N && !user);
    return shifted_t(N, cols, x, ldx, y, ldy, (void *)0) + shifted_t(N, cols, x + N, ldx, y + N, ldy, (void *)1);
}

static void symplectic(void) {
    istiefel_operator M = istiefel_callback(2 * N, hamiltonian, NULL);
    double ms[4][2 * N], s[4][2 * N];
    EXPECT(ISTIEFEL_OK, istiefel_symplectic(&M, 2, NULL, &result));
    CHECK(result->rows == 2 * N && result->cols == 2 && result->vector_cols == 4);
    memcpy(s, result->vectors, sizeof s);
    hamiltonian(2 * N, 4, result->vectors, 2 * N, ms[0], 2 * N, NULL);
    for (int a = 0; a < 4; a++)
        for (int b = 0; b < 4; b++) {
            double sms = 0, sjs = 0;
            for (int i = 0; i < 2 * N; i++) sms += s[a][i] * ms[b][i], sjs += s[a][i] * (i < N ? s[b][i + N] : -s[b][i - N]);
            NEAR(sms, a == b ? root(a % 2) : 0, 1e-8);
            NEAR(sjs, (b == a + 2) - (a == b + 2), 1e-10);
        }
    options = istiefel_default_options();
    options.constraints = istiefel_columns(s[0], 2 * N, 4), options.gaps = istiefel_columns(ones, N, 1);
    EXPECT(ISTIEFEL_OK, istiefel_symplectic(&M, 1, &options, &result));
    NEAR(result->values[0], root(2), 1e-10);
}

#define REFUSED(call, text) (EXPECT(ISTIEFEL_ERROR_ARGUMENT, call), SAYS(text), options = istiefel_default_options())

static int32_t no_cost(int64_t rows, int64_t cols, const double *x, int64_t ldx, double *value, double *gradient, int64_t ldg, void *user) {
    (void)rows, (void)cols, (void)x, (void)ldx, (void)value, (void)gradient, (void)ldg, (void)user;
    return 1;
}

static void bad_input(void) {
    istiefel_operator A = callback_t(0), odd = istiefel_diagonal(3, ones);
    istiefel_cost cost = istiefel_cost_of(no_cost, NULL);
    REFUSED(istiefel_tamm_dancoff(NULL, 1, NULL, &result), "A is NULL");
    REFUSED(istiefel_symplectic(&odd, 1, NULL, &result), "as many momenta as positions");
    options.gaps = istiefel_columns(ones, N, 1);
    REFUSED(istiefel_symplectic(&A, 1, &options, &result), "gaps has 60 rows, but needs 30");
    options.absolute_tolerance = NAN;
    REFUSED(istiefel_tamm_dancoff(&A, 1, &options, &result), "absolute tolerance");
    options.model[0] = options.model[1] = &A;
    REFUSED(istiefel_tamm_dancoff(&A, 1, &options, &result), "A is the only operand");
    options.model[0] = &A;
    REFUSED(istiefel_casida(&A, &A, 1, &options, &result), "the model of B is NULL");
    options.model[0] = &odd;
    REFUSED(istiefel_tamm_dancoff(&A, 1, &options, &result), "the model of A has 3 rows");
    options.model[0] = &A;
    REFUSED(istiefel_minimize(&cost, &A, 1, 0, &options, &result), "belong to eigenproblems");
    EXPECT(ISTIEFEL_ERROR_TOO_MANY_ROOTS, istiefel_symplectic(&A, N / 2 + 1, NULL, &result));
}

int main(void) {
    for (int i = 0; i < N; i++) ones[i] = 1, twos[i] = 2;
    RUN(tamm_dancoff);
    RUN(strengths);
    RUN(absolute_tolerance);
    RUN(gaps_of_a_pencil);
    RUN(model);
    RUN(symplectic);
    RUN(bad_input);
    return 0;
}
