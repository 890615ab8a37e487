/* SLEPc's example 55: a Hermitian A and a complex symmetric B, each Toeplitz with five diagonals. */
#include <complex.h>
#include <istiefel.h>

static istiefel_complex band_a[] = {-0.1 + 0.2 * I, 1 + 0.5 * I, 4.5, 1 - 0.5 * I, -0.1 - 0.2 * I};
static istiefel_complex band_b[] = {0, 1 + 0.5 * I, 2 + 0.2 * I, 1 + 0.5 * I, 0};

/* The lowest roots for 24 rows, from a dense solve. */
static const double roots_of_24[] = {2.1749538626, 2.2462577116, 2.3571922159};

static int32_t times_band(int64_t rows, int64_t cols, const istiefel_complex *x, int64_t ldx,
                          istiefel_complex *y, int64_t ldy, void *band) {
    for (int64_t j = 0; j < cols; j++, x += ldx, y += ldy)
        for (int64_t i = 0; i < rows; i++) {
            y[i] = 0;
            for (int64_t p = i > 2 ? i - 2 : 0; p <= i + 2 && p < rows; p++) y[i] += ((istiefel_complex *)band)[p - i + 2] * x[p];
        }
    return 0;
}
