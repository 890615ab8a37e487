! Tamm-Dancoff, symplectic and complex problems: SLEPc's example 55, and closed forms.
module example55
    use, intrinsic :: iso_c_binding
    use istiefel
    implicit none
    integer, parameter :: n = 24, dp = c_double_complex
    real(c_double), parameter :: roots(3) = [2.1749538626d0, 2.2462577116d0, 2.3571922159d0]
    complex(dp), target :: a(n, n), b(n, n)
contains
    subroutine check(ok, what)
        logical, intent(in) :: ok
        character(*), intent(in) :: what
        if (ok) return
        print '("failed: ", a)', what
        error stop
    end subroutine

    subroutine check_values(result, want, what)
        type(istiefel_result), intent(in) :: result
        real(c_double), intent(in) :: want(:)
        character(*), intent(in) :: what
        call check(result%status == ISTIEFEL_OK, what//": "//result%message)
        call check(all(abs(result%values - want) < 1d-9), what)
    end subroutine

    ! Checks the roots, and that the amplitudes belong to them.
    subroutine check_casida(result, want, what)
        type(istiefel_result), intent(in) :: result
        real(c_double), intent(in) :: want(:)
        character(*), intent(in) :: what
        call check_values(result, want, what)
        associate (x => result%complex_vectors(:n, :), y => result%complex_vectors(n + 1:, :))
            call check(all(abs(matmul(a, x) + matmul(b, y) - x*spread(want, 1, n)) < 1d-7), what//": amplitudes")
            call check(all(abs(sum(abs(x)**2 - abs(y)**2, 1) - 1) < 1d-12), what//": norms")
        end associate
        call check(.not. allocated(result%vectors), what//": real vectors")
    end subroutine

    integer(c_int32_t) function times(rows, cols, x, ldx, y, ldy, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        complex(dp), intent(in) :: x(ldx, cols)
        complex(dp), intent(out) :: y(ldy, cols)
        type(c_ptr), value :: user
        complex(dp), pointer :: matrix(:, :)
        call c_f_pointer(user, matrix, [rows, rows])
        y(:rows, :) = matmul(matrix, x(:rows, :))
        times = 0
    end function

    integer(c_int32_t) function both(rows, cols, x1, x2, ldx, y1, y2, ldy, user) bind(C)
        integer(c_int64_t), value :: rows, cols, ldx, ldy
        complex(dp), intent(in) :: x1(ldx, cols), x2(ldx, cols)
        complex(dp), intent(out) :: y1(ldy, cols), y2(ldy, cols)
        type(c_ptr), value :: user
        y1(:n, :) = matmul(a, x1(:n, :)) + matmul(b, x2(:n, :))
        y2(:n, :) = conjg(matmul(b, conjg(x1(:n, :))) + matmul(a, conjg(x2(:n, :))))
        both = 0
    end function
end module

program response
    use example55
    implicit none
    complex(dp), parameter :: far = (-0.1d0, 0.2d0), near = (1d0, 0.5d0), zero = 0
    complex(dp), parameter :: band_a(-2:2) = [far, near, (4.5d0, 0d0), conjg(near), conjg(far)]
    complex(dp), parameter :: band_b(-2:2) = [zero, near, (2d0, 0.2d0), near, zero]
    integer(c_int32_t), target :: start32(n + 1), column32(5*n)
    integer(c_int64_t), target :: start64(n + 1), column64(5*n)
    complex(dp), target :: values(5*n), earlier(2*n, 1), z(n), dipole(n)
    real(c_double), target :: d(n), signs(n)
    type(istiefel_operator), target :: model_a, model_b
    type(istiefel_options) :: options
    type(istiefel_result) :: result
    integer :: i, j, p

    a = 0; b = 0; p = 1; column32 = 0
    do i = 1, n
        start32(i) = p
        do j = max(1, i - 2), min(n, i + 2)
            a(i, j) = band_a(j - i); b(i, j) = band_b(j - i)
            column32(p) = j; values(p) = a(i, j); p = p + 1
        end do
    end do
    start32(n + 1) = p; start64 = start32; column64 = column32
    model_a = istiefel_complex_dense(a); model_b = istiefel_complex_dense(b)

    call istiefel_complex_casida(model_a, model_b, 3, result)
    call check_casida(result, roots, "dense")
    call istiefel_complex_casida(istiefel_complex_csr(start32, column32, values), model_b, 3, result)
    call check_casida(result, roots, "CSR")
    call istiefel_complex_casida(istiefel_complex_csr(start64, column64, values), &
                                 istiefel_complex_callback(n, times, c_loc(b)), 3, result)
    call check_casida(result, roots, "wide CSR and a callback")
    earlier = result%complex_vectors(:, :1)
    options%complex_constraints = istiefel_complex_columns(earlier)
    options%model = [c_loc(model_a), c_loc(model_b)]
    call istiefel_complex_casida_fused(n, both, 2, result, options)
    call check_casida(result, roots(2:), "fused, with constraints and a model")
    call check(all(result%model_products > 0), "the model's products")

    d = [(i - 2.5d0, i = 1, n)]; z = d; dipole = (0, 3)
    call istiefel_tamm_dancoff(istiefel_diagonal(d), 3, result)
    call check_values(result, d(:3), "Tamm-Dancoff")
    options = istiefel_options(absolute_tolerance=1d-9, spin_orbitals=1, gaps=istiefel_columns(d), &
                               complex_dipole=istiefel_complex_columns(dipole))
    call istiefel_complex_tamm_dancoff(istiefel_complex_diagonal(z), 3, result, options)
    call check_values(result, d(:3), "complex Tamm-Dancoff")
    call check(abs(result%oscillator_strengths(3) - 2*d(3)*9/3) < 1d-7, "a strength for spin orbitals")

    d = [(i, i = 1, n)]; z = d; signs = [((-1)**i, i = 1, n)]
    call istiefel_complex_pencil(istiefel_complex_diagonal(z), istiefel_diagonal(signs), 1, 1, result)
    call check_values(result, [2d0, -1d0], "complex pencil")
    call istiefel_symplectic(istiefel_diagonal(d), 2, result)
    call check_values(result, sqrt(d(:2)*d(n/2 + 1:n/2 + 2)), "symplectic")
    call check(all(abs(matmul(d, result%vectors**2) - [result%values, result%values]) < 1d-8), "Williamson's form")

    call istiefel_casida(model_a, model_b, 1, result)
    call check(result%status == ISTIEFEL_ERROR_ARGUMENT .and. index(result%message, "A is complex") > 0, "a real solver")
    b = 3*b
    call istiefel_complex_casida(model_a, model_b, 1, result)
    call check(result%status == ISTIEFEL_ERROR_UNSTABLE .and. .not. allocated(result%complex_vectors), "instability")
    z = result%complex_direction
    if (result%culprit == "K") b = -b
    call check(abs(real(dot_product(z, matmul(a, z) + matmul(b, conjg(z)))) - result%curvature) < 1d-10, "its direction")
end program
