/* Whatever befalls one rank, all return, and the next solve finds no stray message.
 * It runs on four ranks, of which the first holds no rows, with the example's operator. */
#define main example_main
#include "grid.c"
#undef main

#include "check.h"
#include "example55.h"

static int rank, ranks, rows;
static MPI_Comm world;
static grid k, m;
static istiefel_operator K, M;
static istiefel_options options;
static int calls_left, code;

/* At its last call it fails with the code, or with code 0 gives a NaN. */
static int32_t fragile(int64_t n, int64_t cols, const double *x, int64_t ldx, double *y, int64_t ldy, void *user) {
    multiply(n, cols, x, ldx, y, ldy, user);
    if (--calls_left != 0) return 0;
    y[0] = NAN;
    return code;
}

static void reset(void) {
    int first = first_line(rank, ranks), end = first_line(rank + 1, ranks);
    rows = (end - first) * SIDE;
    m = k = (grid){first > 0 ? rank - 1 : MPI_PROC_NULL, end < SIDE ? rank + 1 : MPI_PROC_NULL, first * SIDE, 0};
    m.weight = 0.01;
    K = istiefel_callback(rows, multiply, &k), M = istiefel_callback(rows, fragile, &m);
    options = istiefel_default_options();
    options.global_sum = global_sum, options.global_sum_user = &world;
    options.first_row = first * SIDE, options.total_rows = SIDE * SIDE;
    calls_left = -1;
}

/* Solves, and expects one status on the odd rank and another on the rest. */
static void ends(int odd, int32_t there, int32_t elsewhere) {
    EXPECT(rank == odd ? there : elsewhere, istiefel_lrevp(&K, &M, 2, &options, &result));
    reset();
}

static void callback_fails(void) {
    for (int call = 1; call <= 8; call++) {
        int odd = call % ranks;
        options.method = call <= 5 ? ISTIEFEL_METHOD_SUBSPACE : call - 4;
        if (rank == odd) calls_left = call, code = 7;
        ends(odd, ISTIEFEL_ERROR_CALLBACK, ISTIEFEL_ERROR_REMOTE);
        CHECK(result->callback_code == (rank == odd ? 7 : 0));
    }
    if (rank == 2) calls_left = 4, code = 0;
    ends(2, ISTIEFEL_ERROR_NON_FINITE, ISTIEFEL_ERROR_REMOTE);
}

static void arguments_are_bad(void) {
    for (int fault = 0; fault < 6; fault++) {
        int odd = fault % ranks;
        if (rank == odd && fault == 0) K.apply = NULL;
        if (rank == odd && fault == 1) M.size = 0;
        if (rank == odd && fault == 2) options.timeout = -1;
        if (rank == odd && fault == 3) M.rows++;
        if (rank == odd && fault == 4) options.first_row = -1;
        if (rank == odd && fault == 5) options.precond = ISTIEFEL_PRECOND_AMG;
        ends(odd, ISTIEFEL_ERROR_ARGUMENT, ISTIEFEL_ERROR_REMOTE);
    }
}

static void settings_differ(void) {
    if (rank == 1) options.tolerance = 1e-5;
    ends(1, ISTIEFEL_ERROR_ARGUMENT, ISTIEFEL_ERROR_ARGUMENT);
    SAYS("the ranks differ in a tolerance");
    EXPECT(ISTIEFEL_ERROR_ARGUMENT, istiefel_lrevp(&K, &M, 2 + rank / 3, &options, &result));
    if (rank == 2) options.first_row--;
    ends(2, ISTIEFEL_ERROR_ARGUMENT, ISTIEFEL_ERROR_ARGUMENT);
}

/* Expects that a solve has been refused on all ranks, for a difference in what is named. */
#define DIFFER(call, named) (EXPECT(ISTIEFEL_ERROR_ARGUMENT, call), SAYS("the ranks differ in " named), reset())

static void each_difference_is_named(void) {
    if (rank == 0) options.risk = 1;
    DIFFER(istiefel_lrevp(&K, &M, 2, &options, &result), "the risk");
    if (rank == 1) options.block = 1;
    DIFFER(istiefel_lrevp(&K, &M, 2, &options, &result), "a limit");
    if (rank == 2) options.basis = 20;
    DIFFER(istiefel_lrevp(&K, &M, 2, &options, &result), "a limit");
    options.has_below = 1, options.below = 1 + rank / 3;
    DIFFER(istiefel_lrevp(&K, &M, 0, &options, &result), "the bound");
    options.has_below = rank == 1, options.below = rank == 1;
    DIFFER(istiefel_lrevp(&K, &M, 2, &options, &result), "the bound");
    if (rank == 3) options.total_rows--;
    DIFFER(istiefel_lrevp(&K, &M, 2, &options, &result), "total_rows");
    DIFFER(rank == 1 ? istiefel_pencil(&K, &M, 2, 0, &options, &result) : istiefel_lrevp(&K, &M, 2, &options, &result), "the solver called");
}

/* On rank 2 it changes the last bit of every sum that is no whole number. */
static int32_t uneven_sum(double *values, int64_t count, void *user) {
    int32_t failure = global_sum(values, count, user);
    for (int64_t i = 0; rank == 2 && i < count; i++)
        if (values[i] != floor(values[i])) values[i] = nextafter(values[i], 0);
    return failure;
}

static void sums_differ(void) {
    options.global_sum = uneven_sum;
    ends(2, ISTIEFEL_ERROR_OTHER, ISTIEFEL_ERROR_OTHER);
    CHECK(strcmp(result->culprit, "global sum") == 0);
    SAYS("last bits");
}

static int32_t stop_at_fifth(const istiefel_progress *progress, void *user) {
    (void)user;
    CHECK(progress->reductions > progress->iteration);
    return progress->iteration >= 5;
}

static void check_same_values(void) {
    double theirs[2] = {result->values[0], result->values[1]};
    MPI_Bcast(theirs, 2, MPI_DOUBLE, 0, world);
    CHECK(theirs[0] == result->values[0] && theirs[1] == result->values[1]);
}

static void one_rank_stops(void) {
    if (rank == 3) options.timeout = 1e-12;
    ends(3, ISTIEFEL_TIMEOUT, ISTIEFEL_TIMEOUT);
    check_same_values();
    if (rank == 0) options.monitor = stop_at_fifth;
    ends(0, ISTIEFEL_INTERRUPTED, ISTIEFEL_INTERRUPTED);
    check_same_values();
    CHECK(result->rows == 2 * rows);
}

static void unstable(void) {
    m.weight = -1;
    ends(0, ISTIEFEL_ERROR_UNSTABLE, ISTIEFEL_ERROR_UNSTABLE);
    CHECK(result->direction_rows == rows && result->curvature < 0);
}

/* The rank without rows passes NULL for every array. */
static void stored_blocks(void) {
    double d[SIDE * SIDE], signs[SIDE * SIDE];
    for (int i = 0; i < rows; i++) d[i] = 1 + options.first_row + i, signs[i] = (int)d[i] % 2 ? -1 : 1;
    istiefel_operator D = istiefel_diagonal(rows, rows ? d : NULL), A = istiefel_diagonal(rows, rows ? signs : NULL);
    EXPECT(ISTIEFEL_OK, istiefel_pencil(&D, &A, 1, 1, &options, &result));
    NEAR(result->values[0], 2, 1e-10);
    NEAR(result->values[1], -1, 1e-10);
    options.gaps = options.dipole = istiefel_columns(D.values, rows, 1);
    EXPECT(ISTIEFEL_OK, istiefel_lrevp(&D, &D, 2, &options, &result));
    NEAR(result->values[1], 2, 1e-10);
    NEAR(result->oscillator_strengths[1], 4.0 / 3 * 2 * 4, 1e-5);
    reset();
}

/* The roots are 1, 2, 3 and so on. */
static void roots_below_a_bound(void) {
    double d[SIDE * SIDE];
    for (int i = 0; i < rows; i++) d[i] = 1 + options.first_row + i;
    istiefel_operator D = istiefel_diagonal(rows, rows ? d : NULL);
    options.gaps = options.dipole = istiefel_columns(D.values, rows, 1);
    options.has_below = 1;
    for (int count = 0; count <= 5; count += 5) {
        options.below = count + 0.5;
        istiefel_result_free(result);
        CHECK(istiefel_lrevp(&D, &D, 0, &options, &result) == ISTIEFEL_OK);
        CHECK(result->rows == 2 * rows && result->cols == count);
        for (int j = 0; j < count; j++) NEAR(result->values[j], j + 1, 1e-10);
    }
    reset();
}

/* K's lowest eigenvalues are those of the modes (1, 1), (1, 2) and (2, 1). */
static void tamm_dancoff(void) {
    double ones[SIDE * SIDE], angle = acos(-1) / (SIDE + 1), lowest = 4 - 4 * cos(angle);
    for (int i = 0; i < rows; i++) ones[i] = 1;
    options.dipole = istiefel_columns(rows ? ones : NULL, rows, 1);
    options.spin_orbitals = 1, options.absolute_tolerance = 1e-8;
    EXPECT(ISTIEFEL_OK, istiefel_tamm_dancoff(&K, 3, &options, &result));
    NEAR(result->values[0], lowest, 1e-12);
    NEAR(result->values[2], 4 - 2 * cos(angle) - 2 * cos(2 * angle), 1e-12);
    NEAR(result->oscillator_strengths[0], 2.0 / 3 * lowest * pow(2 / pow(tan(angle / 2), 2) / (SIDE + 1), 2), 1e-4);
    options.spin_orbitals = rank == 1;
    DIFFER(istiefel_tamm_dancoff(&K, 3, &options, &result), "the kind of orbitals");
    DIFFER(rank == 1 ? istiefel_complex_tamm_dancoff(&K, 3, &options, &result) : istiefel_tamm_dancoff(&K, 3, &options, &result), "the solver called");
}

/* The complex problems have one row for each line of the grid. */
static void one_row_a_line(void) {
    reset();
    rows /= SIDE, options.first_row /= SIDE, options.total_rows = SIDE;
}

static int32_t band_on_ranks(int64_t n, int64_t cols, const istiefel_complex *x, int64_t ldx, istiefel_complex *y, int64_t ldy, void *band) {
    CHECK(n == rows && ldx >= 1 && ldy >= 1 && x && y);
    for (int64_t j = 0; j < cols; j++) {
        istiefel_complex whole[SIDE] = {0}, product[SIDE];
        memcpy(whole + options.first_row, x + j * ldx, n * sizeof *x);
        MPI_Allreduce(MPI_IN_PLACE, whole, SIDE, MPI_C_DOUBLE_COMPLEX, MPI_SUM, world);
        times_band(SIDE, 1, whole, SIDE, product, SIDE, band);
        memcpy(y + j * ldy, product + options.first_row, n * sizeof *y);
    }
    return 0;
}

static void complex_casida(void) {
    one_row_a_line();
    istiefel_complex earlier[2 * SIDE];
    istiefel_operator A = istiefel_complex_callback(rows, band_on_ranks, band_a), B = istiefel_complex_callback(rows, band_on_ranks, band_b);
    EXPECT(ISTIEFEL_OK, istiefel_complex_casida(&A, &B, 3, &options, &result));
    for (int j = 0; j < 3; j++) NEAR(result->values[j], roots_of_24[j], 1e-9);
    CHECK(result->rows == 2 * rows && result->complex_vectors);
    memcpy(earlier, result->complex_vectors, 2 * rows * sizeof *earlier);
    if (rows) options.complex_constraints = istiefel_complex_columns(earlier, 2 * rows, 1);
    options.model[0] = &A, options.model[1] = &B;
    EXPECT(ISTIEFEL_OK, istiefel_complex_casida(&A, &B, 1, &options, &result));
    NEAR(result->values[0], roots_of_24[1], 1e-9);
    CHECK(result->model_products[0] > 0);
    if (rank == 2) options.complex_constraints.rows--;
    EXPECT(rank == 2 ? ISTIEFEL_ERROR_ARGUMENT : ISTIEFEL_ERROR_REMOTE, istiefel_complex_casida(&A, &B, 1, &options, &result));
    reset();
}

/* Position i has the stiffness (i + 1)^2 and the inverse mass 4, so its frequency is 2(i + 1). */
static void symplectic(void) {
    one_row_a_line();
    double d[2 * SIDE];
    for (int i = 0; i < rows; i++) d[i] = pow(options.first_row + i + 1, 2), d[rows + i] = 4;
    istiefel_operator H = istiefel_diagonal(2 * rows, rows ? d : NULL);
    EXPECT(ISTIEFEL_OK, istiefel_symplectic(&H, 2, &options, &result));
    CHECK(result->rows == 2 * rows && result->vector_cols == 4);
    NEAR(result->values[0], 2, 1e-10);
    NEAR(result->values[1], 4, 1e-10);
    reset();
}

/* This rank's share of tr(X'MX). */
static int32_t trace(int64_t n, int64_t cols, const double *x, int64_t ldx, double *value, double *gradient, int64_t ldg, void *user) {
    int32_t failure = fragile(n, cols, x, ldx, gradient, ldg, user);
    *value = 0;
    for (int64_t j = 0; j < cols; j++)
        for (int64_t i = 0; i < n; i++) *value += x[i + j * ldx] * gradient[i + j * ldg], gradient[i + j * ldg] *= 2;
    return failure;
}

static void general_cost(void) {
    double ones[SIDE * SIDE];
    for (int i = 0; i < rows; i++) ones[i] = 1;
    istiefel_operator identity = istiefel_diagonal(rows, ones);
    istiefel_cost cost = istiefel_cost_of(trace, &k);
    options.gradient_ratio = 1e-8;
    EXPECT(ISTIEFEL_OK, istiefel_minimize(&cost, &identity, 1, 0, &options, &result));
    NEAR(result->objective, 4 - 4 * cos(acos(-1) / (SIDE + 1)), 1e-10);
    if (rank == 1) calls_left = 3, code = 7;
    EXPECT(rank == 1 ? ISTIEFEL_ERROR_CALLBACK : ISTIEFEL_ERROR_REMOTE, istiefel_minimize(&cost, &identity, 1, 0, &options, &result));
    reset();
}

static void costs_differ(void) {
    double ones[SIDE * SIDE];
    for (int i = 0; i < rows; i++) ones[i] = 1;
    istiefel_operator identity = istiefel_diagonal(rows, ones);
    istiefel_cost cost = istiefel_cost_of(trace, &k);
    if (rank == 1) options.gradient_ratio = 1e-3;
    DIFFER(istiefel_minimize(&cost, &identity, 1, 0, &options, &result), "a tolerance");
    DIFFER(istiefel_minimize(&cost, &identity, 1 + rank / 3, 0, &options, &result), "the signature J");
    DIFFER(rank == 2 ? istiefel_minimize(&cost, &identity, 1, 0, &options, &result) : istiefel_lrevp(&K, &M, 1, &options, &result), "the solver called");
    if (rank == 0) cost.metric = &K;
    DIFFER(istiefel_minimize(&cost, &identity, 1, 0, &options, &result), "which operators are given");
}

int main(int argc, char **argv) {
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    world = MPI_COMM_WORLD;
    MPI_Comm_rank(world, &rank);
    MPI_Comm_size(world, &ranks);
    istiefel_set_threads(1 + rank % 2);
    reset();
    CHECK(ranks == 4 && (rows == 0) == (rank == 0));
    RUN(arguments_are_bad);
    RUN(settings_differ);
    RUN(each_difference_is_named);
    RUN(sums_differ);
    RUN(one_rank_stops);
    RUN(unstable);
    RUN(stored_blocks);
    RUN(roots_below_a_bound);
    RUN(tamm_dancoff);
    RUN(complex_casida);
    RUN(symplectic);
    RUN(callback_fails);
    RUN(general_cost);
    RUN(costs_differ);
    ends(0, ISTIEFEL_OK, ISTIEFEL_OK);
    check_same_values();
    MPI_Finalize();
    return 0;
}
