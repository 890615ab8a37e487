//go:build cgo && unix

/* Crossings between the host's code and the Go runtime. */
#include <signal.h>
#include <unistd.h>

#include "request.h"

/* The process in which the runtime's threads live. It is written once, at load. */
static pid_t home;

__attribute__((constructor(101))) static void remember_home(void) { home = getpid(); }

int host_forked(void) { return getpid() != home; }

/* A thread inherits the floating-point environment of the one that starts it, so the
 * runtime's first thread has whatever the host had set at load, and would pass it to all
 * the others. The runtime calls x_cgo_inittls on that thread before it runs any Go code.
 * It declares the hook as a common symbol, which this definition replaces, except on the
 * systems below. Constructors cannot do this: in a static link none of ours is certain
 * to run after the runtime's, to give the host its environment back. */
#if defined(__linux__) && !defined(__ANDROID__) && !defined(__powerpc64__) && !defined(__s390x__)
static void reset_first_thread(void **tlsg, void **tlsbase) {
    (void)tlsg, (void)tlsbase;
    fesetenv(FE_DFL_ENV);
}

__attribute__((visibility("hidden"))) void (*x_cgo_inittls)(void **, void **) = reset_first_thread;
#endif

/* A signal can arrive on a thread that runs Go, whose small stacks have no room for a
 * handler. The runtime moves the handlers that it finds at load to the alternate
 * stack; this does the same for those that the host has installed since. */
static void move_handlers_off_go_stacks(void) {
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action;
        if (sigaction(number, NULL, &action) != 0 || (action.sa_flags & SA_ONSTACK) ||
            action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) {
            continue;
        }
        action.sa_flags |= SA_ONSTACK;
        sigaction(number, &action, NULL);
    }
}

/* Go needs round-to-nearest, gradual underflow and no traps, whatever the host has set. */
static int32_t to_go(request *r, int32_t code) {
    fegetenv(&r->host);
    fesetenv(FE_DFL_ENV);
    return code;
}

static void to_host(request *r) { fesetenv(&r->host); }

void host_enter(request *r) {
    move_handlers_off_go_stacks();
    to_go(r, 0);
}

void host_leave(request *r) { to_host(r); }

int32_t call_apply(request *r, const istiefel_operator *op, int32_t transposed, int64_t cols,
                   const double *x, double *y, int64_t ld) {
    istiefel_apply apply = transposed ? op->apply_transpose : op->apply;
    to_host(r);
    return to_go(r, apply(op->rows, cols, x, ld, y, ld, op->user));
}

int32_t call_fused(request *r, int64_t cols, const double *x1, const double *x2, double *y1,
                   double *y2, int64_t ld) {
    to_host(r);
    return to_go(r, r->fused(r->rows, cols, x1, x2, ld, y1, y2, ld, r->fused_user));
}

int32_t call_complex_apply(request *r, const istiefel_operator *op, int64_t cols,
                           const istiefel_complex *x, istiefel_complex *y, int64_t ld) {
    to_host(r);
    return to_go(r, op->complex_apply(op->rows, cols, x, ld, y, ld, op->user));
}

int32_t call_complex_fused(request *r, int64_t cols, const istiefel_complex *x1,
                           const istiefel_complex *x2, istiefel_complex *y1, istiefel_complex *y2,
                           int64_t ld) {
    to_host(r);
    return to_go(r, r->complex_fused(r->rows, cols, x1, x2, ld, y1, y2, ld, r->fused_user));
}

int32_t call_evaluate(request *r, const double *x, double *value, double *gradient, int64_t ld) {
    const istiefel_cost *cost = &r->cost;
    to_host(r);
    return to_go(r, cost->evaluate(r->rows, r->pos + r->neg, x, ld, value, gradient, ld, cost->user));
}

int32_t call_apply_at(request *r, istiefel_apply_at apply, const double *x, const double *z,
                      double *y, int64_t ld) {
    to_host(r);
    return to_go(r, apply(r->rows, r->pos + r->neg, x, z, ld, y, ld, r->cost.user));
}

int32_t call_monitor(request *r, const istiefel_progress *progress) {
    to_host(r);
    return to_go(r, r->options.monitor(progress, r->options.monitor_user));
}

int32_t call_sum(request *r, double *values, int64_t count) {
    to_host(r);
    return to_go(r, r->options.global_sum(values, count, r->options.global_sum_user));
}
