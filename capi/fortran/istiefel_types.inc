! The constants, types and callback interfaces of module istiefel, which includes this file.
integer, parameter, public :: ISTIEFEL_OK = 0, ISTIEFEL_MAX_ITERATIONS = 1, ISTIEFEL_MAX_PRODUCTS = 2, &
    ISTIEFEL_TIMEOUT = 3, ISTIEFEL_INTERRUPTED = 4, ISTIEFEL_STALLED = 5, ISTIEFEL_UNBOUNDED = 6, ISTIEFEL_UNVERIFIED = 7
integer, parameter, public :: ISTIEFEL_ERROR_ARGUMENT = -1, ISTIEFEL_ERROR_CALLBACK = -2, &
    ISTIEFEL_ERROR_NON_FINITE = -3, ISTIEFEL_ERROR_NOT_SYMMETRIC = -4, ISTIEFEL_ERROR_NOT_DEFINITE = -5, &
    ISTIEFEL_ERROR_UNSTABLE = -6, ISTIEFEL_ERROR_NOT_DEFINITE_PENCIL = -7, ISTIEFEL_ERROR_TOO_MANY_ROOTS = -8, &
    ISTIEFEL_ERROR_MEMORY = -9, ISTIEFEL_ERROR_REMOTE = -10, ISTIEFEL_ERROR_FORKED = -11, ISTIEFEL_ERROR_OTHER = -12
integer(c_int32_t), parameter, public :: ISTIEFEL_METHOD_DEFAULT = 0, ISTIEFEL_METHOD_SUBSPACE = 1, &
    ISTIEFEL_METHOD_BB = 2, ISTIEFEL_METHOD_CG = 3, ISTIEFEL_METHOD_NEWTON = 4
integer(c_int32_t), parameter, public :: ISTIEFEL_PRECOND_AUTO = 0, ISTIEFEL_PRECOND_CHOLESKY = 1, &
    ISTIEFEL_PRECOND_ICHOL = 2, ISTIEFEL_PRECOND_AMG = 3, ISTIEFEL_PRECOND_JACOBI = 4, ISTIEFEL_PRECOND_NONE = 5
integer(c_int32_t), parameter :: kind_callback = 1, kind_csr = 2, kind_dense = 3, kind_diagonal = 4

type, bind(C), public :: istiefel_operator
    integer(c_int64_t) :: size = 0, rows = 0
    integer(c_int32_t) :: kind = 0, base = 0, row_start_bytes = 0, column_bytes = 0
    integer(c_int64_t) :: entries = 0
    type(c_ptr) :: row_start = c_null_ptr, column = c_null_ptr, values = c_null_ptr
    integer(c_int64_t) :: ld = 0
    type(c_funptr) :: apply = c_null_funptr, apply_transpose = c_null_funptr
    type(c_ptr) :: user = c_null_ptr, complex_values = c_null_ptr
    type(c_funptr) :: complex_apply = c_null_funptr
end type

type, bind(C), public :: istiefel_block
    type(c_ptr) :: data = c_null_ptr
    integer(c_int64_t) :: rows = 0, cols = 0, ld = 0
end type

type, bind(C), public :: istiefel_complex_block
    type(c_ptr) :: data = c_null_ptr
    integer(c_int64_t) :: rows = 0, cols = 0, ld = 0
end type

! Read values and residuals with c_f_pointer and the shape [roots].
type, bind(C), public :: istiefel_progress
    integer(c_int64_t) :: size, iteration, converged, products, reductions
    real(c_double) :: objective, residual, gradient_ratio, feasibility, seconds
    integer(c_int64_t) :: roots = 0
    type(c_ptr) :: values = c_null_ptr, residuals = c_null_ptr
end type

! Set operators with c_loc and callbacks with c_funloc. first_row counts from 0.
type, bind(C), public :: istiefel_options
    integer(c_int64_t) :: size = 0
    integer(c_int32_t) :: method = 0, precond = 0
    real(c_double) :: tolerance = 0, gradient_ratio = 0, inner_tolerance = 0, zero_tolerance = 0, timeout = 0
    integer(c_int64_t) :: max_iterations = 0, max_products = 0, memory = 0, seed = 0, has_shift = 0
    real(c_double) :: shift = 0
    type(istiefel_block) :: start, constraints, zero_modes, gaps, dipole, near_null
    type(c_ptr) :: preconditioner = c_null_ptr, preconditioner_m = c_null_ptr, coupling = c_null_ptr
    type(c_funptr) :: monitor = c_null_funptr
    type(c_ptr) :: monitor_user = c_null_ptr
    type(c_funptr) :: global_sum = c_null_funptr
    type(c_ptr) :: global_sum_user = c_null_ptr
    integer(c_int64_t) :: first_row = 0, total_rows = 0
    real(c_double) :: risk = 0
    integer(c_int64_t) :: block = 0, basis = 0, has_below = 0
    real(c_double) :: below = 0, absolute_tolerance = 0
    integer(c_int64_t) :: spin_orbitals = 0
    type(c_ptr) :: model(2) = c_null_ptr
    type(istiefel_complex_block) :: complex_start = istiefel_complex_block(), &
        complex_constraints = istiefel_complex_block(), complex_zero_modes = istiefel_complex_block(), &
        complex_dipole = istiefel_complex_block()
end type

type, bind(C), public :: istiefel_cost
    integer(c_int64_t) :: size = 0
    type(c_funptr) :: evaluate = c_null_funptr, hessian = c_null_funptr
    type(c_ptr) :: user = c_null_ptr, metric = c_null_ptr
    type(c_funptr) :: metric_at = c_null_funptr
end type

! Arrays that do not apply are not allocated. Strings always are. With options%below, the
! number of roots is size(values), which may be 0. A pencil has zero_mode only if some root is one.
! A complex solver allocates complex_vectors and complex_direction in place of vectors and direction.
type, public :: istiefel_result
    integer :: status = ISTIEFEL_ERROR_OTHER, callback_code = 0
    logical :: rounding_limit = .false.
    character(:), allocatable :: message, notes, preconditioner, culprit
    real(c_double), allocatable :: vectors(:, :), values(:), residuals(:), oscillator_strengths(:), direction(:)
    logical, allocatable :: converged(:), zero_mode(:)
    real(c_double) :: objective = 0, feasibility = 0, gradient_ratio = 0, shift = 0, seconds = 0
    real(c_double) :: curvature = 0, asymmetry = 0
    integer(c_int64_t) :: iterations = 0, products(2) = 0, reductions = 0
    real(c_double) :: risk = 1
    integer(c_int64_t) :: calls(2) = 0, model_products(2) = 0
    complex(c_double_complex), allocatable :: complex_vectors(:, :), complex_direction(:)
end type

type, bind(C) :: c_result
    integer(c_int64_t) :: size
    integer(c_int32_t) :: status, rounding_limit
    type(c_ptr) :: message, notes
    integer(c_int64_t) :: rows, cols
    type(c_ptr) :: vectors, values, residuals, converged, zero_mode, oscillator_strengths
    real(c_double) :: objective, feasibility, gradient_ratio, shift
    type(c_ptr) :: preconditioner
    integer(c_int64_t) :: iterations, products(2), reductions
    real(c_double) :: seconds
    type(c_ptr) :: culprit
    integer(c_int64_t) :: callback_code
    type(c_ptr) :: direction
    integer(c_int64_t) :: direction_rows
    real(c_double) :: curvature, asymmetry, risk
    integer(c_int64_t) :: calls(2), model_products(2), vector_cols
    type(c_ptr) :: complex_vectors, complex_direction
end type

abstract interface
    integer(c_int32_t) function istiefel_apply(rows, cols, x, ldx, y, ldy, user) bind(C)
        import
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        real(c_double), intent(in) :: x(ldx, cols)
        real(c_double), intent(out) :: y(ldy, cols)
        type(c_ptr), value :: user
    end function
    integer(c_int32_t) function istiefel_fused(rows, cols, x1, x2, ldx, y1, y2, ldy, user) bind(C)
        import
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        real(c_double), intent(in) :: x1(ldx, cols), x2(ldx, cols)
        real(c_double), intent(out) :: y1(ldy, cols), y2(ldy, cols)
        type(c_ptr), value :: user
    end function
    integer(c_int32_t) function istiefel_complex_apply(rows, cols, x, ldx, y, ldy, user) bind(C)
        import
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        complex(c_double_complex), intent(in) :: x(ldx, cols)
        complex(c_double_complex), intent(out) :: y(ldy, cols)
        type(c_ptr), value :: user
    end function
    integer(c_int32_t) function istiefel_complex_fused(rows, cols, x1, x2, ldx, y1, y2, ldy, user) bind(C)
        import
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        complex(c_double_complex), intent(in) :: x1(ldx, cols), x2(ldx, cols)
        complex(c_double_complex), intent(out) :: y1(ldy, cols), y2(ldy, cols)
        type(c_ptr), value :: user
    end function
    integer(c_int32_t) function istiefel_evaluate(rows, cols, x, ldx, f, gradient, ldg, user) bind(C)
        import
        integer(c_int64_t), value :: rows, cols, ldx, ldg
        real(c_double), intent(in) :: x(ldx, cols)
        real(c_double), intent(out) :: f, gradient(ldg, cols)
        type(c_ptr), value :: user
    end function
    integer(c_int32_t) function istiefel_apply_at(rows, cols, x, z, ldx, y, ldy, user) bind(C)
        import
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        real(c_double), intent(in) :: x(ldx, cols), z(ldx, cols)
        real(c_double), intent(out) :: y(ldy, cols)
        type(c_ptr), value :: user
    end function
    integer(c_int32_t) function istiefel_monitor(progress, user) bind(C)
        import
        type(istiefel_progress), intent(in) :: progress
        type(c_ptr), value :: user
    end function
    integer(c_int32_t) function istiefel_sum(values, count, user) bind(C)
        import
        integer(c_int64_t), value :: count
        real(c_double), intent(inout) :: values(count)
        type(c_ptr), value :: user
    end function
end interface
