! Every procedure of the Fortran module, on diagonal problems with roots sqrt(k(i)*m(i)).
module callbacks
    use, intrinsic :: iso_c_binding
    use istiefel
    implicit none
    integer, parameter :: n = 40
    real(c_double), target :: k(n), m(n)
    integer(c_int64_t) :: sums = 0
    real(c_double) :: latest(3, 2) = 1
contains
    subroutine check(ok, what)
        logical, intent(in) :: ok
        character(*), intent(in) :: what
        if (ok) return
        print '("failed: ", a)', what
        error stop
    end subroutine

    ! Multiplies by the diagonal at user, and fails without one.
    integer(c_int32_t) function scaled(rows, cols, x, ldx, y, ldy, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        real(c_double), intent(in) :: x(ldx, cols)
        real(c_double), intent(out) :: y(ldy, cols)
        type(c_ptr), value :: user
        real(c_double), pointer :: d(:)
        scaled = 17
        if (.not. c_associated(user)) return
        call c_f_pointer(user, d, [rows])
        y(:rows, :) = spread(d, 2, cols)*x(:rows, :)
        scaled = 0
    end function

    integer(c_int32_t) function both(rows, cols, x1, x2, ldx, y1, y2, ldy, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        real(c_double), intent(in) :: x1(ldx, cols), x2(ldx, cols)
        real(c_double), intent(out) :: y1(ldy, cols), y2(ldy, cols)
        type(c_ptr), value :: user
        both = scaled(rows, cols, x1, ldx, y1, ldy, c_loc(k)) + scaled(rows, cols, x2, ldx, y2, ldy, user)
    end function

    integer(c_int32_t) function trace(rows, cols, x, ldx, f, gradient, ldg, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldg
        real(c_double), intent(in) :: x(ldx, cols)
        real(c_double), intent(out) :: f, gradient(ldg, cols)
        type(c_ptr), value :: user
        trace = scaled(rows, cols, 2*x, ldx, gradient, ldg, user)
        f = sum(x(:rows, :)*gradient(:rows, :))/2
    end function

    integer(c_int32_t) function stop_at_second(progress, user) bind(C)
        type(istiefel_progress), intent(in) :: progress
        type(c_ptr), value :: user
        stop_at_second = merge(1_c_int32_t, 0_c_int32_t, progress%iteration >= 2 .and. progress%seconds > 0)
    end function

    integer(c_int32_t) function keep_roots(progress, user) bind(C)
        type(istiefel_progress), intent(in) :: progress
        type(c_ptr), value :: user
        real(c_double), pointer :: values(:), residuals(:)
        call c_f_pointer(progress%values, values, [progress%roots])
        call c_f_pointer(progress%residuals, residuals, [progress%roots])
        latest(:, 1) = values
        latest(:, 2) = residuals
        keep_roots = 0
    end function

    integer(c_int32_t) function sum_of_one_rank(values, count, user) bind(C)
        integer(c_int64_t), value :: count
        real(c_double), intent(inout) :: values(count)
        type(c_ptr), value :: user
        sums = sums + 1
        sum_of_one_rank = 0
    end function
end module

program test_module
    use callbacks
    implicit none
    integer(c_int32_t), target :: narrow(n + 1)
    integer(c_int64_t), target :: wide(n + 1)
    real(c_double), target :: a(n), b(n), skew(3, 2)
    type(istiefel_operator), target :: inverse
    type(istiefel_options) :: options
    type(istiefel_result), target :: earlier
    type(istiefel_result) :: r
    integer :: i

    k = [(i, i = 1, n)]
    m = k + 1
    narrow = [(int(i, c_int32_t), i = 1, n + 1)]
    wide = narrow - 1
    call istiefel_lrevp(istiefel_csr(narrow, narrow, k), istiefel_csr(wide, wide, m, base=0), 3, r)
    call check_roots(1, "CSR")
    call check(all(shape(r%vectors) == [2*n, 3]) .and. .not. allocated(r%direction), "shapes")
    call check(abs(2*r%vectors(2, 2)*r%vectors(n + 2, 2) - 1) < 1d-12, "vectors")
    earlier = r
    options%constraints = istiefel_columns(earlier%vectors)
    call istiefel_lrevp(istiefel_diagonal(k), istiefel_diagonal(m), 3, r, options)
    call check_roots(4, "constraints")

    a = (m + k)/2
    b = (m - k)/2
    call istiefel_casida(istiefel_diagonal(a), istiefel_callback(n, scaled, c_loc(b)), 3, r)
    call check_roots(1, "casida")
    a = 1/k
    inverse = istiefel_diagonal(a)
    options = istiefel_options(preconditioner=c_loc(inverse), global_sum=c_funloc(sum_of_one_rank), total_rows=n)
    call istiefel_lrevp_fused(n, both, 3, r, options, c_loc(m))
    call check_roots(1, "fused")
    call check(r%preconditioner == "user" .and. r%reductions == sums .and. sums > 0, "sums")
    call istiefel_casida_fused(n, both, 3, r, user=c_loc(k))
    call check(r%status == ISTIEFEL_OK .and. abs(r%values(3) - 3) < 1d-12, "fused casida")

    options = istiefel_options(monitor=c_funloc(keep_roots), risk=1d-12, block=1, basis=20)
    call istiefel_lrevp_fused(n, both, 3, r, options, c_loc(m))
    call check_roots(1, "limits")
    call check(r%risk <= 1d-12 .and. all(r%calls == r%products), "risk and calls")
    call check(all(abs(latest(:, 1) - sqrt(k(:3)*m(:3))) < 1d-11) .and. all(latest(:, 2) <= 1d-8), "progress")
    options%tolerance = 1d-4 ! which the roots meet long before the test ends
    call istiefel_lrevp_fused(n, both, 3, r, options, c_loc(m))
    options%max_products = r%products(1) - 1
    call istiefel_lrevp_fused(n, both, 3, r, options, c_loc(m))
    call check(r%status == ISTIEFEL_UNVERIFIED .and. all(r%converged) .and. r%risk > 1d-12, "unverified")
    call istiefel_lrevp_fused(n, both, 3, r, istiefel_options(basis=4), c_loc(m))
    call check(r%status == ISTIEFEL_ERROR_ARGUMENT .and. index(r%message, "basis") > 0, "basis")

    options = istiefel_options(has_below=1, below=4d0)
    call istiefel_lrevp_fused(n, both, 0, r, options, c_loc(m))
    call check(size(r%values) == 3, "the number of roots below")
    call check_roots(1, "below")
    call istiefel_lrevp(istiefel_diagonal(k), istiefel_diagonal(m), 2, r, options)
    call check(r%status == ISTIEFEL_OK .and. size(r%values) == 2, "a cap")
    options%below = 1
    call istiefel_lrevp(istiefel_diagonal(k), istiefel_diagonal(m), 0, r, options)
    call check(r%status == ISTIEFEL_OK .and. allocated(r%vectors) .and. allocated(r%values), "no roots")
    call check(all(shape(r%vectors) == [2*n, 0]), "no vectors")
    call check(size(r%values) + size(r%residuals) + size(r%converged) + size(r%zero_mode) == 0, "empty arrays")
    options%below = -1
    call istiefel_lrevp(istiefel_diagonal(k), istiefel_diagonal(m), 0, r, options)
    call check(r%status == ISTIEFEL_ERROR_ARGUMENT .and. .not. allocated(r%vectors), "a negative bound")

    options = istiefel_options(monitor=c_funloc(stop_at_second))
    call istiefel_lrevp_fused(n, both, 3, r, options, c_loc(m))
    call check(r%status == ISTIEFEL_INTERRUPTED .and. .not. all(r%converged) .and. r%values(1) > sqrt(2d0), "monitor")
    call istiefel_lrevp(istiefel_diagonal(k), istiefel_callback(n, scaled), 3, r)
    call check(r%status == ISTIEFEL_ERROR_CALLBACK .and. r%callback_code == 17 .and. r%culprit == "M", "callback")
    call istiefel_lrevp(istiefel_csr(narrow, narrow, k(:5)), istiefel_diagonal(m), 3, r)
    call check(r%status == ISTIEFEL_ERROR_ARGUMENT .and. index(r%message, "5 entries") > 0, "short array")
    skew = reshape([2d0, 1.01d0, 9d0, 1d0, 3d0, 9d0], [3, 2])
    call istiefel_lrevp(istiefel_dense(skew), istiefel_diagonal(m(:2)), 1, r)
    call check(r%status == ISTIEFEL_ERROR_NOT_SYMMETRIC .and. abs(r%asymmetry - 0.01d0) < 1d-12, "asymmetry")
    a = k - 1.5d0
    call istiefel_lrevp(istiefel_diagonal(a), istiefel_diagonal(m), 3, r)
    call check(r%status == ISTIEFEL_ERROR_UNSTABLE .and. r%culprit == "K" .and. .not. allocated(r%values), "unstable")
    call check(r%curvature < 0 .and. abs(sum(a*r%direction**2) - r%curvature) < 1d-12, "direction")

    a = [((-1)**i, i = 1, n)]
    call istiefel_pencil(istiefel_diagonal(k), istiefel_diagonal(a), 2, 1, r)
    call check(r%status == ISTIEFEL_OK .and. all(abs(r%values - [2, 4, -1]) < 1d-12), "pencil")
    call check(.not. allocated(r%zero_mode), "pencil without zero modes")
    skew = reshape([1d0, -1d0, 9d0, -1d0, 1d0, 9d0], [3, 2])
    call istiefel_pencil(istiefel_dense(skew), istiefel_diagonal(m(:2)), 2, 0, r)
    call check(r%status == ISTIEFEL_OK .and. allocated(r%zero_mode), "free pencil")
    call check(all(r%zero_mode .eqv. [.true., .false.]) .and. abs(r%values(1)) <= 0, "zero mode of a pencil")
    call istiefel_minimize(istiefel_cost_of(trace, c_loc(k)), istiefel_diagonal(a), 2, 1, r, &
                           istiefel_options(gradient_ratio=1d-9))
    call check(r%status == ISTIEFEL_OK .and. abs(r%objective - 7) < 1d-9, "minimize: " // r%message)
    call check(istiefel_set_threads(0_c_int32_t) >= 1, "threads")

contains

    subroutine check_roots(first, what)
        integer, intent(in) :: first
        character(*), intent(in) :: what
        call check(r%status == ISTIEFEL_OK, what // ": " // r%message)
        call check(all(abs(r%values - sqrt(k(first:first + 2)*m(first:first + 2))) < 1d-11), what)
        call check(all(r%converged) .and. .not. any(r%zero_mode) .and. all(r%products > 0), what)
    end subroutine
end program
