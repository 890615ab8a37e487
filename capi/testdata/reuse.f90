! A result's arrays as the input of the call that overwrites that result.
module reuse_callbacks
    use, intrinsic :: iso_c_binding
    implicit none
contains
    ! K = M = diag(1, 2, ...).
    integer(c_int32_t) function k_and_m(rows, cols, u, v, ldx, ku, mv, ldy, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        real(c_double), intent(in) :: u(ldx, cols), v(ldx, cols)
        real(c_double), intent(out) :: ku(ldy, cols), mv(ldy, cols)
        type(c_ptr), value :: user
        integer(c_int64_t) :: i
        do i = 1, rows
            ku(i, :) = real(i, c_double)*u(i, :)
            mv(i, :) = real(i, c_double)*v(i, :)
        end do
        k_and_m = 0
    end function

    ! A = diag(1, 2, ...) and B = 0.
    integer(c_int32_t) function complex_a(rows, cols, x, y, ldx, ax, ay, ldy, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        complex(c_double_complex), intent(in) :: x(ldx, cols), y(ldx, cols)
        complex(c_double_complex), intent(out) :: ax(ldy, cols), ay(ldy, cols)
        type(c_ptr), value :: user
        integer(c_int64_t) :: i
        do i = 1, rows
            ax(i, :) = real(i, c_double)*x(i, :)
            ay(i, :) = real(i, c_double)*y(i, :)
        end do
        complex_a = 0
    end function

    ! The trace of X' diag(1, 2, ...) X.
    integer(c_int32_t) function trace(rows, cols, x, ldx, value, gradient, ldg, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldg
        real(c_double), intent(in) :: x(ldx, cols)
        real(c_double), intent(out) :: value, gradient(ldg, cols)
        type(c_ptr), value :: user
        integer(c_int64_t) :: i
        do i = 1, rows
            gradient(i, :) = real(2*i, c_double)*x(i, :)
        end do
        value = sum(x(:rows, :)*gradient(:rows, :))/2
        trace = 0
    end function
end module

program reuse
    use, intrinsic :: iso_c_binding
    use istiefel
    use reuse_callbacks
    implicit none
    integer, parameter :: n = 40
    real(c_double), target :: d(n), twice(2*n), ones(n)
    complex(c_double_complex), target :: z(n)
    type(istiefel_operator) :: A, I, zero
    real(c_double), target :: zeros(n) = 0
    type(istiefel_options) :: options
    type(istiefel_result), target :: result
    type(c_ptr) :: before
    integer :: j, solver

    d = [(j, j = 1, n)]; z = d; twice = [d, d]; ones = 1
    A = istiefel_diagonal(d); I = istiefel_diagonal(ones); zero = istiefel_diagonal(zeros)

    do solver = 1, 11
        call solve(2, istiefel_options())
        call check_values(d(:2), "the first roots")

        options = istiefel_options()
        if (allocated(result%vectors)) then
            options%start = istiefel_columns(result%vectors)
        else
            options%complex_start = istiefel_complex_columns(result%complex_vectors)
        end if
        before = vectors()
        do j = 1, 2
            call solve(2, options)
            call check_values(d(:2), "a start")
            call check(result%iterations <= 1, "a converged start")
            call check(c_associated(before, vectors()), "vectors of the same shape stay in place")
        end do

        call solve(3, istiefel_options(constraints=options%start, complex_constraints=options%complex_start))
        call check_values(d(3:5), "constraints")
    end do

    call istiefel_tamm_dancoff(istiefel_diagonal(result%values), 1, result)
    call check_values([3d0], "the values as an operator")
    call check(.not. allocated(result%complex_vectors), "the earlier complex vectors are gone")

    call istiefel_tamm_dancoff(A, 2, result)
    options = istiefel_options(start=istiefel_columns(result%vectors))
    call istiefel_minimize(istiefel_cost_of(trace), I, 2, 0, result, options)
    call check(result%status >= 0 .and. abs(result%objective - 3) < 1d-9, "a cost's start: "//result%message)
    call check(.not. allocated(result%values), "the earlier values are gone")

    call istiefel_tamm_dancoff(A, -1, result)
    call check(result%status == ISTIEFEL_ERROR_ARGUMENT, "a failure")
    call check(.not. (allocated(result%vectors) .or. allocated(result%values)), "a failure keeps no earlier iterate")
contains
    ! Each of these problems has the roots d.
    subroutine solve(count, options)
        integer, intent(in) :: count
        type(istiefel_options), intent(in) :: options
        select case (solver)
        case (1); call istiefel_lrevp(A, A, count, result, options)
        case (2); call istiefel_casida(A, zero, count, result, options)
        case (3); call istiefel_pencil(A, I, count, 0, result, options)
        case (4); call istiefel_tamm_dancoff(A, count, result, options)
        case (5); call istiefel_lrevp_fused(n, k_and_m, count, result, options)
        case (6); call istiefel_casida_fused(n, k_and_m, count, result, options)
        case (7); call istiefel_symplectic(istiefel_diagonal(twice), count, result, options)
        case (8); call istiefel_complex_casida_fused(n, complex_a, count, result, options)
        case (9); call istiefel_complex_casida(istiefel_complex_diagonal(z), zero, count, result, options)
        case (10); call istiefel_complex_pencil(istiefel_complex_diagonal(z), I, count, 0, result, options)
        case (11); call istiefel_complex_tamm_dancoff(istiefel_complex_diagonal(z), count, result, options)
        end select
    end subroutine

    type(c_ptr) function vectors()
        if (allocated(result%vectors)) then
            vectors = c_loc(result%vectors)
        else
            vectors = c_loc(result%complex_vectors)
        end if
    end function

    subroutine check_values(want, what)
        real(c_double), intent(in) :: want(:)
        character(*), intent(in) :: what
        call check(result%status == ISTIEFEL_OK, what//": "//result%message)
        call check(all(abs(result%values - want) < 1d-9), what)
    end subroutine

    subroutine check(ok, what)
        logical, intent(in) :: ok
        character(*), intent(in) :: what
        if (ok) return
        print '("solver ", i0, " failed: ", a)', solver, what
        error stop
    end subroutine
end program
