/* What the C half and the Go half of the library share. It is not installed. */
#ifndef ISTIEFEL_REQUEST_H
#define ISTIEFEL_REQUEST_H

#include <fenv.h>

#include "istiefel.h"

enum { LREVP, CASIDA, LREVP_FUSED, CASIDA_FUSED, PENCIL, MINIMIZE, TAMM_DANCOFF, SYMPLECTIC };

/* One call, with the caller's structs copied into the layout that this library knows.
 * A struct that is absent has size 0. Go reads a request only in place: a user pointer
 * may be any number, and Go's runtime aborts on finding a small one on its stack. */
typedef struct request {
    int32_t problem;
    int64_t rows, pos, neg;
    istiefel_operator first, second, preconditioner, preconditioner_m, coupling, model[2];
    int32_t is_complex;
    istiefel_fused fused;
    istiefel_complex_fused complex_fused;
    void *fused_user;
    istiefel_cost cost;
    istiefel_options options;
    const char *unreadable; /* names a struct whose size field is wrong */
    const char *newer;      /* names a struct that sets fields which this library lacks */
    fenv_t host;            /* the caller's floating-point environment */
    istiefel_result result;
} request;

#pragma GCC visibility push(hidden)

/* These run the caller's callbacks, on blocks whose leading dimension is ld. */
int32_t call_apply(request *r, const istiefel_operator *op, int32_t transposed, int64_t cols,
                   const double *x, double *y, int64_t ld);
int32_t call_fused(request *r, int64_t cols, const double *x1, const double *x2, double *y1,
                   double *y2, int64_t ld);
int32_t call_complex_apply(request *r, const istiefel_operator *op, int64_t cols,
                           const istiefel_complex *x, istiefel_complex *y, int64_t ld);
int32_t call_complex_fused(request *r, int64_t cols, const istiefel_complex *x1,
                           const istiefel_complex *x2, istiefel_complex *y1, istiefel_complex *y2,
                           int64_t ld);
int32_t call_evaluate(request *r, const double *x, double *value, double *gradient, int64_t ld);
int32_t call_apply_at(request *r, istiefel_apply_at apply, const double *x, const double *z,
                      double *y, int64_t ld);
int32_t call_monitor(request *r, const istiefel_progress *progress);
int32_t call_sum(request *r, double *values, int64_t count);

/* The host's process must suit the Go runtime, and the runtime must not disturb it. */
int host_forked(void);
void host_enter(request *r);
void host_leave(request *r);

#pragma GCC visibility pop

#endif
