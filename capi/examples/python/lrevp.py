"""The three lowest roots for K = tridiag(-1, 2, -1), as CSR, and M = K + I, as a function."""

import istiefel
from scipy.sparse import diags

K = diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(50, 50), format="csr")
result = istiefel.lrevp(K, lambda x: K @ x + x, 3, tolerance=1e-9)
for value, residual in zip(result.values, result.residuals):
    print(f"root {value:.12f} residual {residual:.1e}")
