// From C++, complex arrays are std::complex<double>. Some programs wrap every C header like this.
extern "C" {
#include <istiefel.h>
}
#include <cmath>
#include <vector>

using number = std::complex<double>;

// [[2, i], [-i, 2]] has the eigenvalues 1 and 3, and for 1 the vector (1, i).
static int32_t multiply(int64_t, int64_t cols, const number *x, int64_t ldx, number *y, int64_t ldy, void *) {
    for (int64_t j = 0; j < cols; j++, x += ldx, y += ldy)
        y[0] = 2.0 * x[0] + number(0, 1) * x[1], y[1] = 2.0 * x[1] - number(0, 1) * x[0];
    return 0;
}

int main() {
    std::vector<number> entries = {2, {0, -1}, {0, 1}, 2};
    for (istiefel_operator A : {istiefel_complex_dense(2, entries.data(), 2), istiefel_complex_callback(2, multiply, nullptr)}) {
        istiefel_result *result;
        if (istiefel_complex_tamm_dancoff(&A, 1, nullptr, &result) != ISTIEFEL_OK) return 1;
        const number *x = result->complex_vectors;
        if (!(std::abs(result->values[0] - 1) + std::abs(x[1] / x[0] - number(0, 1)) < 1e-8)) return 2;
        istiefel_result_free(result);
    }
}
