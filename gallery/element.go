package gallery

// element holds the 3 x 3 block that couples each two corners of a cube.
type element [8][8][3][3]float64

// corner returns the position of a corner in its cube, as (z, y, x).
func corner(a int) point { return pointAt(a, point{2, 2, 2}) }

// noDerivative stands for an axis in integral.
const noDerivative = -1

// integral returns the integral over the unit cube of ∂ᵢNa·∂ⱼNb, where Na is the
// trilinear function that is 1 at corner a alone, and the axes x, y and z are 0,
// 1 and 2. It is a product of three multiples of 1/6, and is formed in integers.
func integral(a, b, i, j int) float64 {
	product := 1
	for axis := range 3 {
		slopeA, slopeB := 2*corner(a)[2-axis]-1, 2*corner(b)[2-axis]-1
		switch {
		case axis == i && axis == j:
			product *= 6 * slopeA * slopeB
		case axis == i:
			product *= 3 * slopeA
		case axis == j:
			product *= 3 * slopeB
		case slopeA == slopeB:
			product *= 2
		}
	}
	return float64(product) / (6 * 6 * 6)
}

// unitStiffness returns the stiffness of an isotropic cube with Young's modulus 1.
func unitStiffness(poisson float64) *element {
	mu := 0.5 / (1 + poisson) // Lamé's parameters
	lambda := 2 * mu * poisson / (1 - 2*poisson)
	var e element
	for a := range 8 {
		for b := range 8 {
			for i := range 3 {
				for j := range 3 {
					e[a][b][i][j] = float64(lambda*integral(a, b, i, j)) + float64(mu*integral(a, b, j, i))
				}
				e[a][b][i][i] += float64(mu * (integral(a, b, 0, 0) + integral(a, b, 1, 1) + integral(a, b, 2, 2)))
			}
		}
	}
	return &e
}

// unitMass returns the consistent mass of a cube with density 1.
func unitMass() *element {
	var e element
	for a := range 8 {
		for b := range 8 {
			for i := range 3 {
				e[a][b][i][i] = integral(a, b, noDerivative, noDerivative)
			}
		}
	}
	return &e
}

// around returns the blocks that couple the node at p to the 3 x 3 x 3 nodes
// around it, summed over the adjoining elements in ascending order.
func (e *element) around(p, elements point, weight func(e int) float64) (blocks [27][3][3]float64) {
	for a := 7; a >= 0; a-- {
		opposite := corner(7 - a) // the cube's origin among the 3 x 3 x 3 nodes
		cube := p.plus(opposite).plus(point{-1, -1, -1})
		if !cube.inside(elements) {
			continue
		}
		w := weight(cube.index(elements))
		for b := range 8 {
			block := &blocks[opposite.plus(corner(b)).index(point{3, 3, 3})]
			for i := range 3 {
				for j := range 3 {
					block[i][j] += float64(w * e[a][b][i][j])
				}
			}
		}
	}
	return blocks
}
