/* The three lowest roots of Casida's equations for a Hermitian A and a complex symmetric B. */
#include <complex.h>
#include <istiefel.h>
#include <stdio.h>

/* Multiplies by the Toeplitz matrix whose five diagonals are at user. */
static int32_t times_band(int64_t rows, int64_t cols, const double complex *x, int64_t ldx,
                          double complex *y, int64_t ldy, void *user) {
    const double complex *band = user;
    for (int64_t j = 0; j < cols; j++, x += ldx, y += ldy)
        for (int64_t i = 0; i < rows; i++) {
            y[i] = 0;
            for (int64_t p = i > 2 ? i - 2 : 0; p <= i + 2 && p < rows; p++)
                y[i] += band[p - i + 2] * x[p];
        }
    return 0;
}

int main(void) {
    double complex a = -0.1 + 0.2 * I, b = 1 + 0.5 * I;
    double complex band_a[] = {a, b, 4.5, conj(b), conj(a)}, band_b[] = {0, b, 2 + 0.2 * I, b, 0};
    istiefel_operator A = istiefel_complex_callback(24, times_band, band_a);
    istiefel_operator B = istiefel_complex_callback(24, times_band, band_b);

    istiefel_result *result;
    int32_t status = istiefel_complex_casida(&A, &B, 3, NULL, &result);
    if (status != ISTIEFEL_OK)
        fprintf(stderr, "%s\n", result ? result->message : istiefel_status_message(status));
    for (int64_t j = 0; status >= 0 && j < result->cols; j++) {
        const double complex *X = result->complex_vectors + j * result->rows, *Y = X + 24;
        printf("root %.10f |X0| %.4f |Y0| %.4f\n", result->values[j], cabs(X[0]), cabs(Y[0]));
    }
    istiefel_result_free(result);
    return status != ISTIEFEL_OK;
}
