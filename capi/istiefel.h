/* istiefel: the linear response eigenvalue problem (LREVP), definite pencils,
 * and any smooth cost, on the indefinite Stiefel manifold X'AX = J. For complex
 * numbers, ' is the conjugate transpose.
 *
 * Arrays     are column-major: entry (i, j) of x is x[i + j*ldx], counted from 0.
 * Ownership  What you pass stays yours. The library never writes to it, and keeps
 *            nothing of it once the solve has returned. A result is the library's,
 *            until you give it to istiefel_result_free.
 * Callbacks  run only on the thread that called the solve, one at a time. They
 *            return 0, or any other code to end the solve. They must return: no
 *            C++ exception or longjmp may leave one. Their arrays last for the call.
 * Threads    Separate solves may run at once, from any threads.
 * Growth     A struct that begins with `size` only ever gains fields at its end,
 *            and a field that is 0 selects the default. Make such structs with the
 *            inline functions below, which set `size`. A program then keeps working
 *            with any later library, and with an earlier one as long as it leaves
 *            the fields that the library lacks at 0.
 */
#ifndef ISTIEFEL_H
#define ISTIEFEL_H

#include <stdint.h>
#include <string.h>

/* A real part followed by an imaginary part. Sizes and leading dimensions count such pairs. */
#ifdef __cplusplus
extern "C++" {
#include <complex>
}
typedef std::complex<double> istiefel_complex;
extern "C" {
#else
typedef double _Complex istiefel_complex;
#endif

#define ISTIEFEL_VERSION "0.1.0"

/* What a solve returns. Later versions may add codes, with the same signs. */
enum {
    ISTIEFEL_OK = 0, /* converged, or as good as rounding allows */

    /* Positive: stopped early. The result holds the best iterate, unless the stop
     * came before a feasible point was found: then its cols is 0 and its vectors NULL. */
    ISTIEFEL_MAX_ITERATIONS = 1,
    ISTIEFEL_MAX_PRODUCTS = 2,
    ISTIEFEL_TIMEOUT = 3,
    ISTIEFEL_INTERRUPTED = 4, /* by the monitor */
    ISTIEFEL_STALLED = 5,
    ISTIEFEL_UNBOUNDED = 6,
    ISTIEFEL_UNVERIFIED = 7, /* the roots converged, but the test for a missed one did not finish */

    /* Negative: failed. The result says why, and holds no iterate. */
    ISTIEFEL_ERROR_ARGUMENT = -1,
    ISTIEFEL_ERROR_CALLBACK = -2,      /* see culprit and callback_code */
    ISTIEFEL_ERROR_NON_FINITE = -3,    /* a NaN or an infinity */
    ISTIEFEL_ERROR_NOT_SYMMETRIC = -4, /* see culprit and asymmetry */
    ISTIEFEL_ERROR_NOT_DEFINITE = -5,  /* see culprit, direction and curvature */
    ISTIEFEL_ERROR_UNSTABLE = -6,      /* likewise: the LREVP has an imaginary root */
    ISTIEFEL_ERROR_NOT_DEFINITE_PENCIL = -7,
    ISTIEFEL_ERROR_TOO_MANY_ROOTS = -8, /* also: A has too few eigenvalues of one sign */
    ISTIEFEL_ERROR_MEMORY = -9,
    ISTIEFEL_ERROR_REMOTE = -10, /* another rank failed */
    ISTIEFEL_ERROR_FORKED = -11, /* called in the child of a fork */
    ISTIEFEL_ERROR_OTHER = -12   /* see the message */
};

/* ---- Operators ---- */

/* Overwrites y with the operator times x. Both are rows x cols, and do not overlap. */
typedef int32_t (*istiefel_apply)(int64_t rows, int64_t cols, const double *x, int64_t ldx,
                                  double *y, int64_t ldy, void *user);

/* Overwrites y1 and y2 with two products, as one integral build can. */
typedef int32_t (*istiefel_fused)(int64_t rows, int64_t cols, const double *x1, const double *x2,
                                  int64_t ldx, double *y1, double *y2, int64_t ldy, void *user);

/* The same two for complex blocks. */
typedef int32_t (*istiefel_complex_apply)(int64_t rows, int64_t cols, const istiefel_complex *x,
                                          int64_t ldx, istiefel_complex *y, int64_t ldy,
                                          void *user);
typedef int32_t (*istiefel_complex_fused)(int64_t rows, int64_t cols, const istiefel_complex *x1,
                                          const istiefel_complex *x2, int64_t ldx,
                                          istiefel_complex *y1, istiefel_complex *y2, int64_t ldy,
                                          void *user);

enum { ISTIEFEL_CALLBACK = 1, ISTIEFEL_CSR = 2, ISTIEFEL_DENSE = 3, ISTIEFEL_DIAGONAL = 4 };

/* Describes a square matrix. It points to your arrays, and needs no freeing. */
typedef struct istiefel_operator {
    int64_t size;
    int64_t rows; /* with ranks, this rank's: 0 is allowed */
    int32_t kind;
    int32_t base;            /* CSR: what both index arrays count from, 0 or 1 */
    int32_t row_start_bytes; /* CSR: the width of row_start's integers, 4 or 8 */
    int32_t column_bytes;    /* CSR: the width of column's integers, 4 or 8 */
    int64_t entries;         /* CSR: the length of column and values */
    const void *row_start;   /* CSR: rows + 1 positions */
    const void *column;
    const double *values;
    int64_t ld; /* dense: the leading dimension */
    istiefel_apply apply;
    istiefel_apply apply_transpose; /* only options.coupling needs one */
    void *user;
    /* A complex matrix has one of these in place of values or apply. */
    const istiefel_complex *complex_values;
    istiefel_complex_apply complex_apply;
} istiefel_operator;

/* A matrix known by its product. */
static inline istiefel_operator istiefel_callback(int64_t rows, istiefel_apply apply, void *user) {
    istiefel_operator op;
    memset(&op, 0, sizeof op);
    op.size = sizeof op, op.kind = ISTIEFEL_CALLBACK, op.rows = rows;
    op.apply = apply, op.user = user;
    return op;
}

/* A dense matrix, with both triangles. */
static inline istiefel_operator istiefel_dense(int64_t rows, const double *values, int64_t ld) {
    istiefel_operator op = istiefel_callback(rows, NULL, NULL);
    op.kind = ISTIEFEL_DENSE, op.values = values, op.ld = ld;
    return op;
}

/* A diagonal matrix. */
static inline istiefel_operator istiefel_diagonal(int64_t rows, const double *values) {
    istiefel_operator op = istiefel_callback(rows, NULL, NULL);
    op.kind = ISTIEFEL_DIAGONAL, op.values = values;
    return op;
}

/* Compressed sparse rows, with both triangles. The solve copies and checks the
 * arrays. A row's entries may come in any order, and duplicates are summed. */
static inline istiefel_operator istiefel_csr32(int64_t rows, int64_t entries,
                                               const int32_t *row_start, const int32_t *column,
                                               const double *values, int32_t base) {
    istiefel_operator op = istiefel_callback(rows, NULL, NULL);
    op.kind = ISTIEFEL_CSR, op.entries = entries, op.values = values, op.base = base;
    op.row_start = row_start, op.column = column, op.row_start_bytes = op.column_bytes = 4;
    return op;
}

/* The same with 64-bit indices. */
static inline istiefel_operator istiefel_csr64(int64_t rows, int64_t entries,
                                               const int64_t *row_start, const int64_t *column,
                                               const double *values, int32_t base) {
    istiefel_operator op = istiefel_csr32(rows, entries, NULL, NULL, values, base);
    op.row_start = row_start, op.column = column, op.row_start_bytes = op.column_bytes = 8;
    return op;
}

/* The same five for complex matrices, which only the complex solvers take. Those copy
 * a stored matrix of any kind. */
static inline istiefel_operator istiefel_complex_callback(int64_t rows,
                                                          istiefel_complex_apply apply,
                                                          void *user) {
    istiefel_operator op = istiefel_callback(rows, NULL, user);
    op.complex_apply = apply;
    return op;
}

static inline istiefel_operator istiefel_complex_dense(int64_t rows,
                                                       const istiefel_complex *values, int64_t ld) {
    istiefel_operator op = istiefel_dense(rows, NULL, ld);
    op.complex_values = values;
    return op;
}

static inline istiefel_operator istiefel_complex_diagonal(int64_t rows,
                                                          const istiefel_complex *values) {
    istiefel_operator op = istiefel_diagonal(rows, NULL);
    op.complex_values = values;
    return op;
}

static inline istiefel_operator istiefel_complex_csr32(int64_t rows, int64_t entries,
                                                       const int32_t *row_start,
                                                       const int32_t *column,
                                                       const istiefel_complex *values,
                                                       int32_t base) {
    istiefel_operator op = istiefel_csr32(rows, entries, row_start, column, NULL, base);
    op.complex_values = values;
    return op;
}

static inline istiefel_operator istiefel_complex_csr64(int64_t rows, int64_t entries,
                                                       const int64_t *row_start,
                                                       const int64_t *column,
                                                       const istiefel_complex *values,
                                                       int32_t base) {
    istiefel_operator op = istiefel_csr64(rows, entries, row_start, column, NULL, base);
    op.complex_values = values;
    return op;
}

/* ---- Options ---- */

/* Columns of numbers. With cols = 0 it is absent; with rows = 0, data may be NULL. */
typedef struct istiefel_block {
    const double *data;
    int64_t rows, cols, ld;
} istiefel_block;

/* A block whose columns follow each other without a gap. */
static inline istiefel_block istiefel_columns(const double *data, int64_t rows, int64_t cols) {
    istiefel_block block = {data, rows, cols, rows};
    return block;
}

/* The same two for complex numbers. */
typedef struct istiefel_complex_block {
    const istiefel_complex *data;
    int64_t rows, cols, ld;
} istiefel_complex_block;

static inline istiefel_complex_block istiefel_complex_columns(const istiefel_complex *data,
                                                              int64_t rows, int64_t cols) {
    istiefel_complex_block block = {data, rows, cols, rows};
    return block;
}

/* Describes one iterate. Measures that a method lacks are 0. */
typedef struct istiefel_progress {
    int64_t size;
    int64_t iteration;  /* the start is 0 */
    int64_t converged;  /* roots that have converged */
    int64_t products;   /* columns multiplied so far, by all problem operators together */
    int64_t reductions; /* calls of global_sum so far */
    double objective, residual, gradient_ratio, feasibility, seconds;
    /* Eigenproblems: each root's Ritz value and residual, in the order of the result, but
     * of which any known zero modes come first. For a general cost, roots is 0 and the
     * arrays are NULL. With options.below, roots changes from call to call, and also counts
     * what the solve follows beyond the bound: it can exceed the result's cols. */
    int64_t roots;
    const double *values, *residuals;
} istiefel_progress;

/* Sees each iterate. Any code but 0 ends the solve with ISTIEFEL_INTERRUPTED. */
typedef int32_t (*istiefel_monitor)(const istiefel_progress *progress, void *user);

/* Replaces each value by its sum over all ranks, with the same bits on each:
 * MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_SUM, comm). Unequal bits
 * end the solve with ISTIEFEL_ERROR_OTHER and the culprit "global sum". */
typedef int32_t (*istiefel_sum)(double *values, int64_t count, void *user);

enum {
    ISTIEFEL_METHOD_DEFAULT = 0,
    ISTIEFEL_METHOD_SUBSPACE = 1, /* eigenproblems only, and their default */
    ISTIEFEL_METHOD_BB = 2,
    ISTIEFEL_METHOD_CG = 3,
    ISTIEFEL_METHOD_NEWTON = 4
};

enum {
    ISTIEFEL_PRECOND_AUTO = 0,
    ISTIEFEL_PRECOND_CHOLESKY = 1,
    ISTIEFEL_PRECOND_ICHOL = 2,
    ISTIEFEL_PRECOND_AMG = 3,
    ISTIEFEL_PRECOND_JACOBI = 4,
    ISTIEFEL_PRECOND_NONE = 5
};

/* Tunes a solve. An option that the problem has no use for is an error. */
typedef struct istiefel_options {
    int64_t size;
    int32_t method;
    int32_t precond;        /* what to build for stored matrices */
    double tolerance;       /* eigenproblems: bounds each root's residual; default 1e-8 */
    double gradient_ratio;  /* stop when the gradient's norm has fallen by this factor */
    double inner_tolerance; /* the factor by which PCG reduces a residual in each step */
    double zero_tolerance;  /* eigenproblems: the relative curvature that counts as a zero mode */
    double timeout;         /* in seconds; default none */
    int64_t max_iterations;
    int64_t max_products; /* columns for any one operator, or for A and a metric together */
    int64_t memory;       /* bytes for built preconditioners; default half of the machine's */
    uint64_t seed;        /* the same seed gives the same bits */
    int64_t has_shift;    /* pencil: not 0 to use shift, in place of a search for one */
    double shift;         /* makes M - shift*A positive definite */

    /* These three are laid out as result->vectors is. */
    istiefel_block start;       /* columns to begin from, such as an earlier result's */
    istiefel_block constraints; /* eigenvectors to leave out: the next roots are found */
    istiefel_block zero_modes;  /* LREVP: known null vectors, [u; 0] or [0; v] */

    /* Eigenproblems: one column, as metric. It holds the orbital energy differences, or
     * for a pencil any diagonal that M resembles. */
    istiefel_block gaps;
    /* LREVP and Tamm-Dancoff: a column for each direction; asks for strengths. */
    istiefel_block dipole;
    istiefel_block near_null; /* multigrid: vectors that the matrices map to nearly zero */

    /* A symmetric positive definite approximation of the inverse of K, of a pencil's
     * M - shift*A, or of a cost's metric. It serves the LREVP's M too, unless
     * preconditioner_m is given. */
    const istiefel_operator *preconditioner, *preconditioner_m;
    const istiefel_operator *coupling; /* LREVP: the E of K u = w E v, M v = w E'u */

    istiefel_monitor monitor;
    void *monitor_user;

    /* With global_sum, each rank holds the operators' rows from first_row on, counted
     * from 0, and those rows of every block: for the LREVP, of u and then of v. All
     * ranks make the same call with the same settings. A callback that fails must
     * still complete its own exchanges, and may be called again: the failure reaches
     * the other ranks with the next sum, and then all return. */
    istiefel_sum global_sum;
    void *global_sum_user;
    int64_t first_row, total_rows;

    /* Eigenproblems: the chance, at most, that a root or an instability has been missed;
     * default 1e-4. A risk of 1 skips the test and trusts the start, as gradient_ratio does. */
    double risk;
    int64_t block; /* eigenproblems: the most columns in one call of an operator */
    /* Eigenproblems: the most columns in the basis, for each of the LREVP's u and v. It
     * must exceed the number of roots by 2, or with roots of both types by 3. */
    int64_t basis;

    /* Eigenproblems: with has_below not 0, find all roots below this bound; for a pencil,
     * those of positive type, and neg must be 0. The solver's count or pos is then the most
     * that are returned, or 0 for no limit. result->cols is their number, which may be 0; if
     * it equals the limit, more may lie below the bound. The bound is finite, and for the
     * LREVP positive. It excludes gradient_ratio. */
    int64_t has_below;
    double below;

    /* Eigenproblems: if not 0, bounds each root's |Mx - wAx|, not divided by w, for the
     * vector that the result has. tolerance then defaults to 1e-4. */
    double absolute_tolerance;
    /* By default a row stands for both spins of a closed-shell singlet, and the strengths
     * have the factor 2 for that. Not 0 says that rows are excitations between spin
     * orbitals, as in an unrestricted or generalized calculation, and leaves it out. */
    int64_t spin_orbitals;
    /* Eigenproblems: a cheap approximation of each operand, in its units and in the order
     * of the solver's arguments; for a fused product K and M, or A and B. With one operand,
     * model[1] stays NULL. Its low roots are the start and it is the metric, so it excludes
     * a preconditioner. A poor or indefinite model costs time, never correctness. */
    const istiefel_operator *model[2];

    /* Complex solvers: in place of the real blocks, laid out as result->complex_vectors is.
     * Real blocks serve too, except as vectors of Casida's equations. */
    istiefel_complex_block complex_start, complex_constraints, complex_zero_modes;
    istiefel_complex_block complex_dipole; /* a root's moment is d'X + transpose(d) Y */
} istiefel_options;

static inline istiefel_options istiefel_default_options(void) {
    istiefel_options options;
    memset(&options, 0, sizeof options);
    options.size = sizeof options;
    return options;
}

/* ---- Results ---- */

/* Strings are UTF-8 and never NULL. Arrays that do not apply are NULL. */
typedef struct istiefel_result {
    int64_t size;           /* a field is there if it lies within this many bytes */
    int32_t status;         /* what the solve returned */
    int32_t rounding_limit; /* 1 if rounding kept the stop test from being met */
    const char *message;    /* the cause, in full */
    const char *notes;      /* remarks, one to a line, such as that k cuts through a cluster */

    /* The iterate. Without one, cols is 0. It is also 0 if no root was found below
     * options.below; the arrays that apply are then empty, but not NULL. */
    int64_t rows, cols;
    const double *vectors;   /* rows x vector_cols, with leading dimension rows */
    const double *values;    /* eigenproblems: cols of each of these */
    const double *residuals; /* |Mx - wAx| / (|w| |Ax|); for a zero mode |Mx| / (|M| |x|) */
    const int32_t *converged;
    const int32_t *zero_mode;           /* pencil, Tamm-Dancoff: NULL unless some root is one */
    const double *oscillator_strengths; /* with options.dipole; see options.spin_orbitals */
    double objective;
    double feasibility;    /* |X'AX - J| in the Frobenius norm */
    double gradient_ratio; /* general cost */
    double shift;          /* pencil: where it was found definite */
    const char *preconditioner;
    int64_t iterations;
    /* Columns multiplied by K and M, by a pencil's M and A, or by a solver's one operand
     * and 0. A complex column counts as one. For a general cost, the calls of evaluate
     * and of hessian. */
    int64_t products[2];
    int64_t reductions; /* calls of global_sum */
    double seconds;

    /* The failure, if status < 0. */
    const char *culprit;     /* the operator or callback, such as "K"; or empty */
    int64_t callback_code;   /* what it returned */
    const double *direction; /* a unit x with x'(culprit)x = curvature, if one is known */
    int64_t direction_rows;
    double curvature;
    double asymmetry; /* the largest |x'(culprit)y - y'(culprit)x| seen for unit x and y */

    /* More about the iterate. */
    double risk;      /* bounds the chance of a missed root or instability; 1 if untested */
    int64_t calls[2]; /* how often each operator that products counts was called */

    /* The model's columns, which products and calls leave out; laid out as products is. */
    int64_t model_products[2];
    int64_t vector_cols; /* cols, or for istiefel_symplectic twice that */
    /* A complex solver sets these in place of vectors and direction, which stay NULL. */
    const istiefel_complex *complex_vectors, *complex_direction;
} istiefel_result;

/* Frees a result with all its arrays and strings. NULL is allowed. */
void istiefel_result_free(istiefel_result *result);

/* ---- Solvers ----
 * Each returns a status. options may be NULL. Each sets *result whatever the status,
 * to NULL only if there is no memory for it. */

/* The count smallest w >= 0, ascending, with K u = w v and M v = w u. K and M are
 * symmetric positive semidefinite. A vector is [u; v], with 2u'v = 1.
 * With options.below, count is only a limit, and may be 0. */
int32_t istiefel_lrevp(const istiefel_operator *K, const istiefel_operator *M, int64_t count,
                       const istiefel_options *options, istiefel_result **result);

/* istiefel_lrevp for K = A - B and M = A + B. */
int32_t istiefel_casida(const istiefel_operator *A, const istiefel_operator *B, int64_t count,
                        const istiefel_options *options, istiefel_result **result);

/* istiefel_lrevp where product sets y1 = K x1 and y2 = M x2. */
int32_t istiefel_lrevp_fused(int64_t rows, istiefel_fused product, void *user, int64_t count,
                             const istiefel_options *options, istiefel_result **result);

/* istiefel_casida where product sets y1 = A x1 + B x2 and y2 = B x1 + A x2. */
int32_t istiefel_casida_fused(int64_t rows, istiefel_fused product, void *user, int64_t count,
                              const istiefel_options *options, istiefel_result **result);

/* Eigenpairs M x = w A x, where M and A are symmetric and some M - shift*A is positive
 * definite: the pos lowest with x'Ax = 1, ascending, then the neg highest with
 * x'Ax = -1, descending. With options.below, pos is only a limit, and may be 0.
 * A null vector of M is marked in zero_mode, and has w = 0 exactly.
 *
 * Lagrange multipliers, as in [[K, C'], [C, 0]] and diag(B, 0), are found from the entries,
 * and the roots are those on C x = 0. Rows that are empty in both matrices are dropped.
 * Neither can be seen in a callback or with ranks: remove them yourself there. */
int32_t istiefel_pencil(const istiefel_operator *M, const istiefel_operator *A, int64_t pos,
                        int64_t neg, const istiefel_options *options, istiefel_result **result);

/* The count lowest eigenpairs A x = w x of a symmetric A, with x'x = 1: Casida's equations
 * without B, at one product a column. Negative roots are results like any other. It takes
 * the options of a pencil, and dipole. */
int32_t istiefel_tamm_dancoff(const istiefel_operator *A, int64_t count,
                              const istiefel_options *options, istiefel_result **result);

/* The count smallest symplectic eigenvalues d of a symmetric positive definite M of 2n rows:
 * n positions, then their momenta. With J = [[0, I], [-I, 0]], the vectors are the S of
 * Williamson's form, with two columns a root: S'JS = J and S'MS = diag(d, d).
 *
 * start and constraints are laid out as S is. gaps has n rows, and first_row and total_rows
 * count positions: a rank holds its positions above its momenta. There are no dipole,
 * zero_modes, near_null or preconditioner of your own. */
int32_t istiefel_symplectic(const istiefel_operator *M, int64_t count,
                            const istiefel_options *options, istiefel_result **result);

/* The complex solvers list each root once. Any of their operators, the preconditioner and
 * the model too, may be real; a real callback gets two columns for each complex one. gaps
 * and near_null are real, and there is no coupling or preconditioner_m. */

/* The count smallest w >= 0 with A X + B Y = w X and conj(B) X + conj(A) Y = -w Y, where A is
 * Hermitian and B equals its transpose. A vector is the amplitudes [X; Y], with X'X - Y'Y = 1;
 * a zero mode has the norm 1. A preconditioner approximates the inverse of A.
 *
 * K and M, in products and as culprit, are the maps of z to A z - B conj(z) and to
 * A z + B conj(z). The curvature along a direction z is the real part of z'(culprit)z. */
int32_t istiefel_complex_casida(const istiefel_operator *A, const istiefel_operator *B,
                                int64_t count, const istiefel_options *options,
                                istiefel_result **result);

/* istiefel_complex_casida where product sets y1 = A x1 + B x2 and y2 = conj(B) x1 + conj(A) x2. */
int32_t istiefel_complex_casida_fused(int64_t rows, istiefel_complex_fused product, void *user,
                                      int64_t count, const istiefel_options *options,
                                      istiefel_result **result);

/* istiefel_tamm_dancoff for a Hermitian A. */
int32_t istiefel_complex_tamm_dancoff(const istiefel_operator *A, int64_t count,
                                      const istiefel_options *options, istiefel_result **result);

/* istiefel_pencil for Hermitian M and A. It does not look for Lagrange multipliers. */
int32_t istiefel_complex_pencil(const istiefel_operator *M, const istiefel_operator *A, int64_t pos,
                                int64_t neg, const istiefel_options *options,
                                istiefel_result **result);

/* Sets *value to f(x), and overwrites gradient with the Euclidean gradient at x. A value
 * of NaN or +infinity says that x lies outside f's domain, and the step is shortened.
 * With ranks, *value is this rank's share: the library adds them. */
typedef int32_t (*istiefel_evaluate)(int64_t rows, int64_t cols, const double *x, int64_t ldx,
                                     double *value, double *gradient, int64_t ldg, void *user);

/* Overwrites y with an operator that depends on the point x, applied to z. */
typedef int32_t (*istiefel_apply_at)(int64_t rows, int64_t cols, const double *x, const double *z,
                                     int64_t ldx, double *y, int64_t ldy, void *user);

/* A smooth cost. */
typedef struct istiefel_cost {
    int64_t size;
    istiefel_evaluate evaluate;
    istiefel_apply_at hessian; /* the Euclidean one; without it, Newton takes differences */
    void *user;
    const istiefel_operator *metric; /* positive definite and like the Hessian; default I */
    istiefel_apply_at metric_at;     /* in place of that, a metric that depends on x */
} istiefel_cost;

static inline istiefel_cost istiefel_cost_of(istiefel_evaluate evaluate, void *user) {
    istiefel_cost cost = {sizeof(istiefel_cost), evaluate, NULL, user, NULL, NULL};
    return cost;
}

/* A local minimum of the cost subject to X'AX = diag(I_pos, -I_neg), for a symmetric
 * nonsingular A. options.gradient_ratio sets the stop test; its default is 1e-9, and
 * the default method is ISTIEFEL_METHOD_BB. */
int32_t istiefel_minimize(const istiefel_cost *cost, const istiefel_operator *A, int64_t pos,
                          int64_t neg, const istiefel_options *options, istiefel_result **result);

/* ---- The library ---- */

/* A line of static text for any status. result->message says more. */
const char *istiefel_status_message(int32_t status);

/* The ISTIEFEL_VERSION that the library was built with. */
const char *istiefel_version(void);

/* Sets the number of threads that all solves of this process share, and returns the
 * number before, or ISTIEFEL_ERROR_FORKED. A count below 1 changes nothing, and one
 * above 1024 means 1024. The default is the number of processors that the process
 * may use, or GOMAXPROCS in the environment. */
int32_t istiefel_set_threads(int32_t count);

#ifdef __cplusplus
}
#endif

#endif
