//go:build cgo && unix

/* The functions of istiefel.h. Each solver fills in a request and hands it to Go. */
#include <stdlib.h>

#include "_cgo_export.h"

/* Bounds a size field, so that an uninitialized one is likely to be noticed. */
enum { LARGEST_STRUCT = 4096 };

/* Copies a caller's struct, of any version, over the zeroed one that this library knows. */
static void take(request *r, const char *name, void *ours, int64_t known, const void *theirs) {
    int64_t size;
    if (theirs == NULL) {
        return;
    }
    memcpy(&size, theirs, sizeof size);
    if (size < (int64_t)sizeof size || size > LARGEST_STRUCT || size % sizeof(void *) != 0) {
        r->unreadable = name;
        return;
    }
    memcpy(ours, theirs, size < known ? size : known);
    for (int64_t i = known; i < size; i++) {
        if (((const char *)theirs)[i] != 0) {
            r->newer = name;
        }
    }
}

static void take_operator(request *r, istiefel_operator *ours, const istiefel_operator *theirs) {
    take(r, "an operator", ours, sizeof *ours, theirs);
}

static const char no_text[] = "";

static void free_text(const char *text) {
    if (text != no_text) {
        free((void *)text);
    }
}

static void free_contents(istiefel_result *result) {
    const void *arrays[] = {result->vectors,   result->values,    result->residuals,
                            result->converged, result->zero_mode, result->oscillator_strengths,
                            result->direction, result->complex_vectors, result->complex_direction};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) {
        free((void *)arrays[i]);
    }
    free_text(result->message);
    free_text(result->notes);
    free_text(result->preconditioner);
    free_text(result->culprit);
}

void istiefel_result_free(istiefel_result *result) {
    if (result != NULL) {
        free_contents(result);
        free(result);
    }
}

/* Moves a request's result to the heap, if the caller wants it. */
static int32_t deliver(istiefel_result *made, istiefel_result **result) {
    if (result != NULL && (*result = malloc(sizeof *made)) != NULL) {
        **result = *made;
        return made->status;
    }
    free_contents(made);
    return result == NULL ? made->status : ISTIEFEL_ERROR_MEMORY;
}

static int32_t solve(request *r, const istiefel_options *options, istiefel_result **result) {
    istiefel_result *made = &r->result;
    made->size = sizeof *made;
    made->risk = 1;
    made->message = made->notes = made->preconditioner = made->culprit = no_text;
    if (host_forked()) {
        const char *message = strdup(istiefel_status_message(ISTIEFEL_ERROR_FORKED));
        made->status = ISTIEFEL_ERROR_FORKED;
        made->message = message != NULL ? message : no_text;
        return deliver(made, result);
    }
    take(r, "the options struct", &r->options, sizeof r->options, options);
    take_operator(r, &r->preconditioner, r->options.preconditioner);
    take_operator(r, &r->preconditioner_m, r->options.preconditioner_m);
    take_operator(r, &r->coupling, r->options.coupling);
    take_operator(r, &r->model[0], r->options.model[0]);
    take_operator(r, &r->model[1], r->options.model[1]);
    host_enter(r);
    istiefelGoSolve(r);
    host_leave(r);
    return deliver(made, result);
}

static int32_t solve_pair(request *r, const istiefel_operator *first,
                          const istiefel_operator *second, const istiefel_options *options,
                          istiefel_result **result) {
    take_operator(r, &r->first, first);
    take_operator(r, &r->second, second);
    r->rows = r->first.rows;
    return solve(r, options, result);
}

int32_t istiefel_lrevp(const istiefel_operator *K, const istiefel_operator *M, int64_t count,
                       const istiefel_options *options, istiefel_result **result) {
    return solve_pair(&(request){.problem = LREVP, .pos = count}, K, M, options, result);
}

int32_t istiefel_casida(const istiefel_operator *A, const istiefel_operator *B, int64_t count,
                        const istiefel_options *options, istiefel_result **result) {
    return solve_pair(&(request){.problem = CASIDA, .pos = count}, A, B, options, result);
}

int32_t istiefel_lrevp_fused(int64_t rows, istiefel_fused product, void *user, int64_t count,
                             const istiefel_options *options, istiefel_result **result) {
    request r = {LREVP_FUSED, rows, count, .fused = product, .fused_user = user};
    return solve(&r, options, result);
}

int32_t istiefel_casida_fused(int64_t rows, istiefel_fused product, void *user, int64_t count,
                              const istiefel_options *options, istiefel_result **result) {
    request r = {CASIDA_FUSED, rows, count, .fused = product, .fused_user = user};
    return solve(&r, options, result);
}

int32_t istiefel_pencil(const istiefel_operator *M, const istiefel_operator *A, int64_t pos,
                        int64_t neg, const istiefel_options *options, istiefel_result **result) {
    return solve_pair(&(request){.problem = PENCIL, .pos = pos, .neg = neg}, M, A, options, result);
}

int32_t istiefel_tamm_dancoff(const istiefel_operator *A, int64_t count,
                              const istiefel_options *options, istiefel_result **result) {
    return solve_pair(&(request){.problem = TAMM_DANCOFF, .pos = count}, A, NULL, options, result);
}

int32_t istiefel_symplectic(const istiefel_operator *M, int64_t count,
                            const istiefel_options *options, istiefel_result **result) {
    return solve_pair(&(request){.problem = SYMPLECTIC, .pos = count}, M, NULL, options, result);
}

int32_t istiefel_complex_casida(const istiefel_operator *A, const istiefel_operator *B,
                                int64_t count, const istiefel_options *options,
                                istiefel_result **result) {
    request r = {.problem = CASIDA, .pos = count, .is_complex = 1};
    return solve_pair(&r, A, B, options, result);
}

int32_t istiefel_complex_casida_fused(int64_t rows, istiefel_complex_fused product, void *user,
                                      int64_t count, const istiefel_options *options,
                                      istiefel_result **result) {
    request r = {CASIDA_FUSED, rows, count, .is_complex = 1, .complex_fused = product,
                 .fused_user = user};
    return solve(&r, options, result);
}

int32_t istiefel_complex_tamm_dancoff(const istiefel_operator *A, int64_t count,
                                      const istiefel_options *options, istiefel_result **result) {
    request r = {.problem = TAMM_DANCOFF, .pos = count, .is_complex = 1};
    return solve_pair(&r, A, NULL, options, result);
}

int32_t istiefel_complex_pencil(const istiefel_operator *M, const istiefel_operator *A, int64_t pos,
                                int64_t neg, const istiefel_options *options,
                                istiefel_result **result) {
    request r = {.problem = PENCIL, .pos = pos, .neg = neg, .is_complex = 1};
    return solve_pair(&r, M, A, options, result);
}

int32_t istiefel_minimize(const istiefel_cost *cost, const istiefel_operator *A, int64_t pos,
                          int64_t neg, const istiefel_options *options, istiefel_result **result) {
    request r = {.problem = MINIMIZE, .pos = pos, .neg = neg};
    take(&r, "the cost", &r.cost, sizeof r.cost, cost);
    return solve_pair(&r, A, r.cost.metric, options, result);
}

int32_t istiefel_set_threads(int32_t count) {
    request r;
    if (host_forked()) {
        return ISTIEFEL_ERROR_FORKED;
    }
    host_enter(&r); /* threads that start now inherit the floating-point environment */
    count = istiefelGoThreads(count);
    host_leave(&r);
    return count;
}

const char *istiefel_version(void) { return ISTIEFEL_VERSION; }

const char *istiefel_status_message(int32_t status) {
    switch (status) {
    case ISTIEFEL_OK: return "converged";
    case ISTIEFEL_MAX_ITERATIONS: return "stopped at the limit on iterations";
    case ISTIEFEL_MAX_PRODUCTS: return "stopped at the limit on products";
    case ISTIEFEL_TIMEOUT: return "stopped at the limit on time";
    case ISTIEFEL_INTERRUPTED: return "stopped by the monitor";
    case ISTIEFEL_STALLED: return "stopped because no step made progress";
    case ISTIEFEL_UNBOUNDED: return "stopped because the cost falls without bound";
    case ISTIEFEL_UNVERIFIED: return "the roots converged, but the test for a missed one did not finish";
    case ISTIEFEL_ERROR_ARGUMENT: return "an argument or an option is invalid";
    case ISTIEFEL_ERROR_CALLBACK: return "a callback failed";
    case ISTIEFEL_ERROR_NON_FINITE: return "a value is NaN or infinite";
    case ISTIEFEL_ERROR_NOT_SYMMETRIC: return "an operator is not symmetric";
    case ISTIEFEL_ERROR_NOT_DEFINITE: return "an operator is not positive definite";
    case ISTIEFEL_ERROR_UNSTABLE: return "unstable: an excitation energy is imaginary";
    case ISTIEFEL_ERROR_NOT_DEFINITE_PENCIL: return "not a definite pencil";
    case ISTIEFEL_ERROR_TOO_MANY_ROOTS: return "more roots are wanted than exist";
    case ISTIEFEL_ERROR_MEMORY: return "not enough memory";
    case ISTIEFEL_ERROR_REMOTE: return "the solve failed on another rank";
    case ISTIEFEL_ERROR_FORKED:
        return "the library cannot run in the child of a fork: exec, or load it after the fork";
    case ISTIEFEL_ERROR_OTHER: return "the solve failed";
    default: return "unknown status";
    }
}
