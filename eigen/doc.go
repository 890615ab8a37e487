// Package eigen solves the linear response eigenvalue problem (LREVP) and
// definite pencils, by minimizing tr(XᵀHX) subject to XᵀAX = J.
//
// The LREVP asks for the smallest λ ≥ 0 with K·u = λv and M·v = λu, for
// symmetric positive semidefinite K and M. [LREVP] takes K and M, [Casida] takes
// A and B, and [Fused] and [FusedCasida] take one function that gives both
// products. [Pencil] solves M·x = λA·x, where A may be indefinite, and
// [TammDancoff] A·x = λx. [ComplexCasida], [ComplexFusedCasida], [ComplexPencil] and
// [ComplexTammDancoff] are their complex counterparts, and [Symplectic] finds
// symplectic eigenvalues.
//
// Stored matrices (see sparsemat.Operator) get a preconditioner built for them.
// Other operators are only multiplied, and every product is used again.
//
// Every solver returns a nil error just if each root has met its tolerance, or
// is as good as rounding allows, and a test has bounded the chance of a missed
// root by [Options.Risk]. When a limit or the context ends a solve, the best
// iterate comes beside an *rgd.StopError. Any other error comes with a nil
// result: see [UnstableError], [ErrNotDefinitePencil], [ErrTooManyRoots],
// [ErrOption], and the errors of package linop.
package eigen
