package gallery

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Entry describes one family of matrices that Lookup knows.
type Entry struct {
	// Name is the family's name, as "moler".
	Name string
	// Usage is the form that Lookup takes, as "moler:N[:ALPHA]".
	Usage string
	// Description says in one line what the matrix is.
	Description string
}

type family struct {
	usage, description string
	make               maker
}

func (f family) name() string { return f.usage[:strings.IndexByte(f.usage, ':')] }

func families() []family {
	return []family{
		{"grid2d-k:SIDE", "5-point Laplacian with SIDE² rows", onGrid(GridK, 2)},
		{"grid2d-m:SIDE", "grid2d-k + diag(0.01·(1 + sin²i)), i from 0", onGrid(GridM, 2)},
		{"grid3d-k:SIDE", "7-point Laplacian with SIDE³ rows", onGrid(GridK, 3)},
		{"grid3d-m:SIDE", "grid3d-k + diag(0.01·(1 + sin²i)), i from 0", onGrid(GridM, 3)},
		{"anisotropic-k:SIDE", "grid3d-k with the weights 1, 1e-2 and 1e-4 along the axes", bySide(anisotropic, matrixK)},
		{"anisotropic-m:SIDE", "anisotropic-k with its diagonal times 1 + (1 + sin²i)/600, i from 0", bySide(anisotropic, matrixM)},
		{"contrast-k:SIDE[:DECADES[:SEED]]", "diffusion on SIDE³ points, in 4³ cells whose conductivities span DECADES (6)", withContrast(matrixK)},
		{"contrast-m:SIDE[:DECADES[:SEED]]", "contrast-k with its diagonal times 1 + (1 + sin²i)/600, i from 0", withContrast(matrixM)},
		{"condensate-k:SIDE[:G]", "trapped condensate on SIDE³ points, with interaction G (200); one zero mode", withInteraction(matrixK)},
		{"condensate-m:SIDE[:G]", "condensate-k + 2G·diag(density)", withInteraction(matrixM)},
		{"plate-k:SIDE", "stiffness of a simply supported plate: grid2d-k squared", bySide(plate, matrixK)},
		{"plate-m:SIDE", "its mass, diag(1 + sin²i/2), i from 0", bySide(plate, matrixM)},
		{"solid-k:SIZE[:NU[:SEED]]", "stiffness of a clamped brick of SIZE elements, as 60x24x24; Poisson ratio NU (0.3)", onSolid(true, matrixK)},
		{"solid-m:SIZE[:NU[:SEED]]", "its consistent mass", onSolid(true, matrixM)},
		{"free-solid-k:SIZE[:NU[:SEED]]", "solid-k without the clamp; six zero modes", onSolid(false, matrixK)},
		{"free-solid-m:SIZE[:NU[:SEED]]", "its consistent mass", onSolid(false, matrixM)},
		{"tridiag:N", "tridiag(-1, 2, -1)", bySize(Tridiag)},
		{"lehmer:N", "dense, min(i, j)/max(i, j)", bySize(Lehmer)},
		{"gcdmat:N", "dense, gcd(i, j)", bySize(GCD)},
		{"minij:N", "dense, min(i, j)", bySize(MinIJ)},
		{"moler:N[:ALPHA]", "dense, UᵀU for unit upper triangular U with ALPHA (0.5) above the diagonal", withReal(Moler)},
		{"kms:N[:RHO]", "dense, RHO^|i - j|, with RHO = 0.5 unless given", withReal(KMS)},
		{"identity:N", "the identity", bySize(Identity)},
		{"signature:N[:NEG]", "diag(1, ..., 1, -1, ..., -1) with NEG (N/2) negative entries", withSigns(Signature)},
		{"ramp:N[:NEG]", "diag(1, ..., N-NEG, -NEG, ..., -1), with NEG = N/2 unless given", withSigns(Ramp)},
		{"mirrored-ramp:N[:NEG]", "diag(1, ..., N-NEG, -1, ..., -NEG), with NEG = N/2 unless given", withSigns(MirroredRamp)},
	}
}

// List returns the families that Lookup knows.
func List() []Entry {
	var list []Entry
	for _, f := range families() {
		list = append(list, Entry{Name: f.name(), Usage: f.usage, Description: f.description})
	}
	return list
}

// Lookup builds the matrix that spec names as NAME:SIZE, with any parameters
// after further colons, such as "grid3d-k:64", "ramp:200:50" or
// "solid-k:60x24x24:0.45". The result is a *sparsemat.CSR or a *mat.Dense.
//
// Names that end in -k and -m, with the same size and parameters, are the two
// matrices of one problem: a pencil K·x = λM·x for plate, solid and free-solid,
// and an LREVP for the others. A solid's size counts its elements along x, y and
// z; one number gives a cube. Random coefficients depend on SEED alone, which is
// 0 unless given.
func Lookup(spec string) (mat.Matrix, error) {
	parts := strings.Split(spec, ":")
	var names []string
	all := families()
	for _, f := range all {
		names = append(names, f.name())
	}
	at := slices.Index(names, strings.ToLower(parts[0]))
	if at < 0 {
		return nil, fmt.Errorf("%w: no name %q; there are %s", ErrInvalid, parts[0], strings.Join(names, ", "))
	}
	f := all[at]
	if len(parts) < 2 || len(parts) > strings.Count(f.usage, ":")+1 {
		return nil, fmt.Errorf("%w: %q does not have the form %s", ErrInvalid, spec, f.usage)
	}
	m, err := f.make(parts[1:])
	if err != nil {
		return nil, err
	}
	return m, nil
}
