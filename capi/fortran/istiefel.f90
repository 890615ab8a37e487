! The Fortran 2008 interface to libistiefel. Compile it with your program.
! istiefel.h documents every type, field and constant, under the same names.
!
! Operators and blocks point to your arrays, which must therefore be contiguous
! targets or pointers, and last until the solve returns. Results are copies.
!
! A solver's inputs may point into the result that it overwrites. That argument is
! therefore a target and not intent(out), which would free its arrays on entry.
module istiefel
    use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_double_complex, c_f_pointer, c_funloc, &
        c_funptr, c_int32_t, c_int64_t, c_loc, c_null_char, c_null_funptr, c_null_ptr, c_ptr, c_sizeof
    implicit none
    private
    public :: istiefel_apply, istiefel_fused, istiefel_evaluate, istiefel_apply_at, istiefel_monitor, istiefel_sum
    public :: istiefel_csr, istiefel_dense, istiefel_diagonal, istiefel_callback, istiefel_columns, istiefel_cost_of
    public :: istiefel_lrevp, istiefel_casida, istiefel_lrevp_fused, istiefel_casida_fused
    public :: istiefel_pencil, istiefel_tamm_dancoff, istiefel_symplectic, istiefel_minimize, istiefel_set_threads
    public :: istiefel_complex_apply, istiefel_complex_fused, istiefel_complex_callback, istiefel_complex_columns
    public :: istiefel_complex_csr, istiefel_complex_dense, istiefel_complex_diagonal
    public :: istiefel_complex_casida, istiefel_complex_casida_fused, istiefel_complex_tamm_dancoff
    public :: istiefel_complex_pencil

    include "istiefel_types.inc"

    interface
        integer(c_int32_t) function c_lrevp(K, M, count, options, result) bind(C, name="istiefel_lrevp")
            import
            type(istiefel_operator), intent(in) :: K, M
            integer(c_int64_t), value :: count
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_casida(A, B, count, options, result) bind(C, name="istiefel_casida")
            import
            type(istiefel_operator), intent(in) :: A, B
            integer(c_int64_t), value :: count
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_lrevp_fused(rows, product, user, count, options, result) &
                bind(C, name="istiefel_lrevp_fused")
            import
            integer(c_int64_t), value :: rows, count
            type(c_funptr), value :: product
            type(c_ptr), value :: user
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_casida_fused(rows, product, user, count, options, result) &
                bind(C, name="istiefel_casida_fused")
            import
            integer(c_int64_t), value :: rows, count
            type(c_funptr), value :: product
            type(c_ptr), value :: user
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_pencil(M, A, pos, neg, options, result) bind(C, name="istiefel_pencil")
            import
            type(istiefel_operator), intent(in) :: M, A
            integer(c_int64_t), value :: pos, neg
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_tamm_dancoff(A, count, options, result) bind(C, name="istiefel_tamm_dancoff")
            import
            type(istiefel_operator), intent(in) :: A
            integer(c_int64_t), value :: count
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_symplectic(M, count, options, result) bind(C, name="istiefel_symplectic")
            import
            type(istiefel_operator), intent(in) :: M
            integer(c_int64_t), value :: count
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_complex_casida(A, B, count, options, result) &
                bind(C, name="istiefel_complex_casida")
            import
            type(istiefel_operator), intent(in) :: A, B
            integer(c_int64_t), value :: count
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_complex_casida_fused(rows, product, user, count, options, result) &
                bind(C, name="istiefel_complex_casida_fused")
            import
            integer(c_int64_t), value :: rows, count
            type(c_funptr), value :: product
            type(c_ptr), value :: user
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_complex_tamm_dancoff(A, count, options, result) &
                bind(C, name="istiefel_complex_tamm_dancoff")
            import
            type(istiefel_operator), intent(in) :: A
            integer(c_int64_t), value :: count
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_complex_pencil(M, A, pos, neg, options, result) &
                bind(C, name="istiefel_complex_pencil")
            import
            type(istiefel_operator), intent(in) :: M, A
            integer(c_int64_t), value :: pos, neg
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        integer(c_int32_t) function c_minimize(cost, A, pos, neg, options, result) bind(C, name="istiefel_minimize")
            import
            type(istiefel_cost), intent(in) :: cost
            type(istiefel_operator), intent(in) :: A
            integer(c_int64_t), value :: pos, neg
            type(istiefel_options), intent(in) :: options
            type(c_ptr), intent(out) :: result
        end function
        subroutine c_free(result) bind(C, name="istiefel_result_free")
            import
            type(c_ptr), value :: result
        end subroutine
        integer(c_int32_t) function istiefel_set_threads(count) bind(C)
            import
            integer(c_int32_t), value :: count
        end function
    end interface

    ! istiefel_csr(row_start, column, values [, base]): indices count from 1 by default.
    interface istiefel_csr
        module procedure csr32, csr64
    end interface

    ! istiefel_columns(array): a vector or a matrix as a block.
    interface istiefel_columns
        module procedure one_column, many_columns
    end interface

    ! The same two for complex values.
    interface istiefel_complex_csr
        module procedure complex_csr32, complex_csr64
    end interface
    interface istiefel_complex_columns
        module procedure one_complex_column, many_complex_columns
    end interface

contains

    type(istiefel_operator) function istiefel_callback(rows, apply, user) result(op)
        integer, intent(in) :: rows
        procedure(istiefel_apply) :: apply
        type(c_ptr), intent(in), optional :: user
        op = istiefel_operator(c_sizeof(op), rows, kind_callback, apply=c_funloc(apply), user=or_null(user))
    end function

    ! An array a(ld, n) with ld > n stands for its first n rows.
    type(istiefel_operator) function istiefel_dense(a) result(op)
        real(c_double), pointer, contiguous, intent(in) :: a(:, :)
        type(istiefel_block) :: block
        block = many_columns(a)
        op = istiefel_operator(c_sizeof(op), block%cols, kind_dense, values=block%data, ld=block%ld)
    end function

    type(istiefel_operator) function istiefel_diagonal(d) result(op)
        real(c_double), pointer, contiguous, intent(in) :: d(:)
        type(istiefel_block) :: block
        block = one_column(d)
        op = istiefel_operator(c_sizeof(op), block%rows, kind_diagonal, values=block%data)
    end function

    type(istiefel_operator) function csr32(row_start, column, values, base) result(op)
        integer(c_int32_t), pointer, contiguous, intent(in) :: row_start(:), column(:)
        real(c_double), pointer, contiguous, intent(in) :: values(:)
        integer, intent(in), optional :: base
        op = with_pattern32(istiefel_diagonal(values), row_start, column, base)
    end function

    type(istiefel_operator) function csr64(row_start, column, values, base) result(op)
        integer(c_int64_t), pointer, contiguous, intent(in) :: row_start(:), column(:)
        real(c_double), pointer, contiguous, intent(in) :: values(:)
        integer, intent(in), optional :: base
        op = with_pattern64(istiefel_diagonal(values), row_start, column, base)
    end function

    ! Turns a diagonal operator into the CSR matrix that has its values.
    type(istiefel_operator) function with_pattern32(values, row_start, column, base) result(op)
        type(istiefel_operator), intent(in) :: values
        integer(c_int32_t), pointer, contiguous, intent(in) :: row_start(:), column(:)
        integer, intent(in), optional :: base
        op = csr(4_c_int32_t, size(row_start, kind=c_int64_t), size(column, kind=c_int64_t), values, base)
        if (op%rows >= 0) op%row_start = c_loc(row_start)
        if (op%rows >= 0) op%entries = min(op%entries, max(0_c_int64_t, int(maxval(row_start), c_int64_t) - op%base))
        if (op%entries > 0) op%column = c_loc(column)
    end function

    type(istiefel_operator) function with_pattern64(values, row_start, column, base) result(op)
        type(istiefel_operator), intent(in) :: values
        integer(c_int64_t), pointer, contiguous, intent(in) :: row_start(:), column(:)
        integer, intent(in), optional :: base
        op = csr(8_c_int32_t, size(row_start, kind=c_int64_t), size(column, kind=c_int64_t), values, base)
        if (op%rows >= 0) op%row_start = c_loc(row_start)
        if (op%rows >= 0) op%entries = min(op%entries, max(0_c_int64_t, maxval(row_start) - op%base))
        if (op%entries > 0) op%column = c_loc(column)
    end function

    ! Fills in what does not depend on the width of the indices.
    type(istiefel_operator) function csr(bytes, starts, columns, values, base) result(op)
        integer(c_int32_t), intent(in) :: bytes
        integer(c_int64_t), intent(in) :: starts, columns
        type(istiefel_operator), intent(in) :: values
        integer, intent(in), optional :: base
        op = istiefel_operator(values%size, starts - 1, kind_csr, 1, bytes, bytes, min(columns, values%rows), &
            values=values%values, complex_values=values%complex_values)
        if (present(base)) op%base = int(base, c_int32_t)
    end function

    type(istiefel_block) function one_column(a) result(block)
        real(c_double), pointer, contiguous, intent(in) :: a(:)
        block = istiefel_block(c_null_ptr, size(a, kind=c_int64_t), 1, size(a, kind=c_int64_t))
        if (block%rows > 0) block%data = c_loc(a)
    end function

    type(istiefel_block) function many_columns(a) result(block)
        real(c_double), pointer, contiguous, intent(in) :: a(:, :)
        block = istiefel_block(c_null_ptr, size(a, 1, c_int64_t), size(a, 2, c_int64_t), size(a, 1, c_int64_t))
        if (block%rows > 0 .and. block%cols > 0) block%data = c_loc(a)
    end function

    type(istiefel_operator) function istiefel_complex_callback(rows, apply, user) result(op)
        integer, intent(in) :: rows
        procedure(istiefel_complex_apply) :: apply
        type(c_ptr), intent(in), optional :: user
        op = istiefel_operator(c_sizeof(op), rows, kind_callback, complex_apply=c_funloc(apply), user=or_null(user))
    end function

    type(istiefel_operator) function istiefel_complex_dense(a) result(op)
        complex(c_double_complex), pointer, contiguous, intent(in) :: a(:, :)
        type(istiefel_complex_block) :: block
        block = many_complex_columns(a)
        op = istiefel_operator(c_sizeof(op), block%cols, kind_dense, complex_values=block%data, ld=block%ld)
    end function

    type(istiefel_operator) function istiefel_complex_diagonal(d) result(op)
        complex(c_double_complex), pointer, contiguous, intent(in) :: d(:)
        type(istiefel_complex_block) :: block
        block = one_complex_column(d)
        op = istiefel_operator(c_sizeof(op), block%rows, kind_diagonal, complex_values=block%data)
    end function

    type(istiefel_operator) function complex_csr32(row_start, column, values, base) result(op)
        integer(c_int32_t), pointer, contiguous, intent(in) :: row_start(:), column(:)
        complex(c_double_complex), pointer, contiguous, intent(in) :: values(:)
        integer, intent(in), optional :: base
        op = with_pattern32(istiefel_complex_diagonal(values), row_start, column, base)
    end function

    type(istiefel_operator) function complex_csr64(row_start, column, values, base) result(op)
        integer(c_int64_t), pointer, contiguous, intent(in) :: row_start(:), column(:)
        complex(c_double_complex), pointer, contiguous, intent(in) :: values(:)
        integer, intent(in), optional :: base
        op = with_pattern64(istiefel_complex_diagonal(values), row_start, column, base)
    end function

    type(istiefel_complex_block) function one_complex_column(a) result(block)
        complex(c_double_complex), pointer, contiguous, intent(in) :: a(:)
        block = istiefel_complex_block(c_null_ptr, size(a, kind=c_int64_t), 1, size(a, kind=c_int64_t))
        if (block%rows > 0) block%data = c_loc(a)
    end function

    type(istiefel_complex_block) function many_complex_columns(a) result(block)
        complex(c_double_complex), pointer, contiguous, intent(in) :: a(:, :)
        block = istiefel_complex_block(c_null_ptr, size(a, 1, c_int64_t), size(a, 2, c_int64_t), size(a, 1, c_int64_t))
        if (block%rows > 0 .and. block%cols > 0) block%data = c_loc(a)
    end function

    type(istiefel_cost) function istiefel_cost_of(evaluate, user) result(cost)
        procedure(istiefel_evaluate) :: evaluate
        type(c_ptr), intent(in), optional :: user
        cost = istiefel_cost(c_sizeof(cost), c_funloc(evaluate), user=or_null(user))
    end function

    subroutine istiefel_lrevp(K, M, count, result, options)
        type(istiefel_operator), intent(in) :: K, M
        integer, intent(in) :: count
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_lrevp(K, M, wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_casida(A, B, count, result, options)
        type(istiefel_operator), intent(in) :: A, B
        integer, intent(in) :: count
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_casida(A, B, wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_lrevp_fused(rows, product, count, result, options, user)
        integer, intent(in) :: rows, count
        procedure(istiefel_fused) :: product
        type(c_ptr), intent(in), optional :: user
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_lrevp_fused(wide(rows), c_funloc(product), or_null(user), wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_casida_fused(rows, product, count, result, options, user)
        integer, intent(in) :: rows, count
        procedure(istiefel_fused) :: product
        type(c_ptr), intent(in), optional :: user
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_casida_fused(wide(rows), c_funloc(product), or_null(user), wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_pencil(M, A, pos, neg, result, options)
        type(istiefel_operator), intent(in) :: M, A
        integer, intent(in) :: pos, neg
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_pencil(M, A, wide(pos), wide(neg), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_tamm_dancoff(A, count, result, options)
        type(istiefel_operator), intent(in) :: A
        integer, intent(in) :: count
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_tamm_dancoff(A, wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_symplectic(M, count, result, options)
        type(istiefel_operator), intent(in) :: M
        integer, intent(in) :: count
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_symplectic(M, wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_complex_casida(A, B, count, result, options)
        type(istiefel_operator), intent(in) :: A, B
        integer, intent(in) :: count
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_complex_casida(A, B, wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_complex_casida_fused(rows, product, count, result, options, user)
        integer, intent(in) :: rows, count
        procedure(istiefel_complex_fused) :: product
        type(c_ptr), intent(in), optional :: user
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_complex_casida_fused(wide(rows), c_funloc(product), or_null(user), wide(count), &
            sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_complex_tamm_dancoff(A, count, result, options)
        type(istiefel_operator), intent(in) :: A
        integer, intent(in) :: count
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_complex_tamm_dancoff(A, wide(count), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_complex_pencil(M, A, pos, neg, result, options)
        type(istiefel_operator), intent(in) :: M, A
        integer, intent(in) :: pos, neg
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_complex_pencil(M, A, wide(pos), wide(neg), sized(options), made)
        call take(result, made)
    end subroutine

    subroutine istiefel_minimize(cost, A, pos, neg, result, options)
        type(istiefel_cost), intent(in) :: cost
        type(istiefel_operator), intent(in) :: A
        integer, intent(in) :: pos, neg
        type(istiefel_result), intent(inout), target :: result
        type(istiefel_options), intent(in), optional :: options
        type(c_ptr) :: made
        result%status = c_minimize(cost, A, wide(pos), wide(neg), sized(options), made)
        call take(result, made)
    end subroutine

    integer(c_int64_t) function wide(number)
        integer, intent(in) :: number
        wide = number
    end function

    type(c_ptr) function or_null(user)
        type(c_ptr), intent(in), optional :: user
        or_null = c_null_ptr
        if (present(user)) or_null = user
    end function

    type(istiefel_options) function sized(options)
        type(istiefel_options), intent(in), optional :: options
        if (present(options)) sized = options
        sized%size = c_sizeof(sized)
    end function

    ! Copies the library's result over an earlier one, and frees it. An array whose bounds
    ! are unchanged stays in place, so that a block which points to it remains valid.
    subroutine take(to, made)
        type(istiefel_result), intent(inout), target :: to
        type(c_ptr), intent(in) :: made
        type(istiefel_result), target :: old
        type(c_result), pointer :: from
        integer(c_int64_t) :: vector_cols
        if (.not. c_associated(made)) then
            to = istiefel_result(to%status, message="not enough memory", notes="", preconditioner="", culprit="")
            return
        end if
        call c_f_pointer(made, from)
        call move_numbers(to, old)
        to = istiefel_result(status=from%status, callback_code=int(from%callback_code), &
            rounding_limit=from%rounding_limit /= 0, objective=from%objective, feasibility=from%feasibility, &
            gradient_ratio=from%gradient_ratio, shift=from%shift, seconds=from%seconds, curvature=from%curvature, &
            asymmetry=from%asymmetry, iterations=from%iterations, products=from%products, reductions=from%reductions)
        vector_cols = from%cols
        if (from%size >= c_sizeof(from)) then ! an earlier library's result ends before these
            to%risk = from%risk
            to%calls = from%calls
            to%model_products = from%model_products
            vector_cols = from%vector_cols
            if (from%status >= 0) call take_complex_matrix(to%complex_vectors, old%complex_vectors, &
                from%complex_vectors, [from%rows, vector_cols])
            call take_complex_numbers(to%complex_direction, old%complex_direction, from%complex_direction, &
                from%direction_rows)
        end if
        call take_text(to%message, from%message)
        call take_text(to%notes, from%notes)
        call take_text(to%preconditioner, from%preconditioner)
        call take_text(to%culprit, from%culprit)
        if (from%status >= 0) call take_matrix(to%vectors, old%vectors, from%vectors, [from%rows, vector_cols])
        call take_numbers(to%values, old%values, from%values, from%cols)
        call take_numbers(to%residuals, old%residuals, from%residuals, from%cols)
        call take_numbers(to%oscillator_strengths, old%oscillator_strengths, from%oscillator_strengths, from%cols)
        call take_numbers(to%direction, old%direction, from%direction, from%direction_rows)
        call take_flags(to%converged, from%converged, from%cols)
        call take_flags(to%zero_mode, from%zero_mode, from%cols)
        call c_free(made)
    end subroutine

    ! Moves the arrays that an operator or a block can point to.
    subroutine move_numbers(from, to)
        type(istiefel_result), intent(inout), target :: from, to
        call move_alloc(from%vectors, to%vectors)
        call move_alloc(from%values, to%values)
        call move_alloc(from%residuals, to%residuals)
        call move_alloc(from%oscillator_strengths, to%oscillator_strengths)
        call move_alloc(from%direction, to%direction)
        call move_alloc(from%complex_vectors, to%complex_vectors)
        call move_alloc(from%complex_direction, to%complex_direction)
    end subroutine

    ! These four copy an array, if the library has given one, into the storage of old if that fits.
    subroutine take_numbers(to, old, from, length)
        real(c_double), allocatable, intent(inout) :: to(:), old(:)
        type(c_ptr), intent(in) :: from
        integer(c_int64_t), intent(in) :: length
        real(c_double), pointer :: numbers(:)
        if (.not. c_associated(from)) return
        call c_f_pointer(from, numbers, [length])
        if (allocated(old)) then
            if (any(lbound(old) /= 1 .or. shape(old, c_int64_t) /= length)) deallocate (old)
        end if
        call move_alloc(old, to)
        if (.not. allocated(to)) allocate (to(length))
        to(:) = numbers
    end subroutine

    subroutine take_matrix(to, old, from, extents)
        real(c_double), allocatable, intent(inout) :: to(:, :), old(:, :)
        type(c_ptr), intent(in) :: from
        integer(c_int64_t), intent(in) :: extents(2)
        real(c_double), pointer :: numbers(:, :)
        if (.not. c_associated(from)) return
        call c_f_pointer(from, numbers, extents)
        if (allocated(old)) then
            if (any(lbound(old) /= 1 .or. shape(old, c_int64_t) /= extents)) deallocate (old)
        end if
        call move_alloc(old, to)
        if (.not. allocated(to)) allocate (to(extents(1), extents(2)))
        to(:, :) = numbers
    end subroutine

    subroutine take_complex_numbers(to, old, from, length)
        complex(c_double_complex), allocatable, intent(inout) :: to(:), old(:)
        type(c_ptr), intent(in) :: from
        integer(c_int64_t), intent(in) :: length
        complex(c_double_complex), pointer :: numbers(:)
        if (.not. c_associated(from)) return
        call c_f_pointer(from, numbers, [length])
        if (allocated(old)) then
            if (any(lbound(old) /= 1 .or. shape(old, c_int64_t) /= length)) deallocate (old)
        end if
        call move_alloc(old, to)
        if (.not. allocated(to)) allocate (to(length))
        to(:) = numbers
    end subroutine

    subroutine take_complex_matrix(to, old, from, extents)
        complex(c_double_complex), allocatable, intent(inout) :: to(:, :), old(:, :)
        type(c_ptr), intent(in) :: from
        integer(c_int64_t), intent(in) :: extents(2)
        complex(c_double_complex), pointer :: numbers(:, :)
        if (.not. c_associated(from)) return
        call c_f_pointer(from, numbers, extents)
        if (allocated(old)) then
            if (any(lbound(old) /= 1 .or. shape(old, c_int64_t) /= extents)) deallocate (old)
        end if
        call move_alloc(old, to)
        if (.not. allocated(to)) allocate (to(extents(1), extents(2)))
        to(:, :) = numbers
    end subroutine

    subroutine take_flags(to, from, length)
        logical, allocatable, intent(out) :: to(:)
        type(c_ptr), intent(in) :: from
        integer(c_int64_t), intent(in) :: length
        integer(c_int32_t), pointer :: flags(:)
        if (.not. c_associated(from)) return
        call c_f_pointer(from, flags, [length])
        allocate (to(length), source=flags /= 0)
    end subroutine

    subroutine take_text(to, from)
        character(:), allocatable, intent(out) :: to
        type(c_ptr), intent(in) :: from
        character(kind=c_char), pointer :: letters(:)
        integer :: length
        call c_f_pointer(from, letters, [huge(0_c_int32_t)])
        length = 0
        do while (letters(length + 1) /= c_null_char)
            length = length + 1
        end do
        allocate (character(length) :: to)
        if (length > 0) to = transfer(letters(:length), to)
    end subroutine
end module
