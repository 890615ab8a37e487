package solidtest

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// element is a Lagrange element within the unit cube.
type element struct {
	// nodes holds positions in the cube, times the order.
	nodes   [][3]int
	shape   func(node int, at Point) float64
	points  []Point // of the quadrature
	weights []float64
}

// hexahedron returns the element of order 1 or 2 that fills the cube.
func hexahedron(order int) element {
	gauss, weights := []float64{0.5 - math.Sqrt(1.0/12), 0.5 + math.Sqrt(1.0/12)}, []float64{0.5, 0.5}
	if order == 2 {
		gauss, weights = []float64{0.5 - math.Sqrt(0.15), 0.5, 0.5 + math.Sqrt(0.15)}, []float64{5.0 / 18, 8.0 / 18, 5.0 / 18}
	}
	e := element{nodes: lattice([3]int{order + 1, order + 1, order + 1})}
	for _, p := range e.nodes {
		e.points = append(e.points, Point{gauss[p[0]], gauss[p[1]], gauss[p[2]]})
		e.weights = append(e.weights, weights[p[0]]*weights[p[1]]*weights[p[2]])
	}
	e.shape = func(node int, at Point) float64 {
		product := 1.0
		for axis, own := range e.nodes[node] {
			for other := range order + 1 {
				if other != own {
					product *= (float64(order)*at[axis] - float64(other)) / float64(own-other)
				}
			}
		}
		return product
	}
	return e
}

// tetrahedron returns the element of order 1 or 2 whose corners lie on a path along the
// given axes, from the origin to the opposite corner of the cube.
func tetrahedron(order int, path [3]int) element {
	var e element
	var corners [4][3]int
	for k, axis := range path {
		corners[k+1] = corners[k]
		corners[k+1][axis] = 1
	}
	var ends [][2]int // the two corners between which each node lies
	for a := range 4 {
		for b := range a + 1 {
			if a == b || order == 2 {
				p, q := corners[a], corners[b]
				ends = append(ends, [2]int{a, b})
				e.nodes = append(e.nodes, [3]int{order * (p[0] + q[0]) / 2, order * (p[1] + q[1]) / 2, order * (p[2] + q[2]) / 2})
			}
		}
		var at Point
		for k, axis := range path {
			at[axis] = (5-math.Sqrt(5))/20*float64(3-k) + float64(corners[a][axis])/math.Sqrt(5)
		}
		e.points, e.weights = append(e.points, at), append(e.weights, 1.0/24)
	}
	e.shape = func(node int, at Point) float64 {
		shares := [4]float64{1 - at[path[0]], at[path[0]] - at[path[1]], at[path[1]] - at[path[2]], at[path[2]]}
		s, t := shares[ends[node][0]], shares[ends[node][1]]
		switch {
		case order == 1:
			return s
		case ends[node][0] == ends[node][1]:
			return s * (2*s - 1)
		}
		return 4 * s * t
	}
	return e
}

// slopes returns the derivatives of the shape functions at each quadrature point, a row for each node.
// Central differences are exact, since no function has a degree above 2 along an axis.
func (e element) slopes() []*mat.Dense {
	all := make([]*mat.Dense, len(e.points))
	for q, at := range e.points {
		all[q] = mat.NewDense(len(e.nodes), 3, nil)
		all[q].Apply(func(node, axis int, _ float64) float64 {
			ahead, behind := at, at
			ahead[axis], behind[axis] = at[axis]+0.5, at[axis]-0.5
			return e.shape(node, ahead) - e.shape(node, behind)
		}, all[q])
	}
	return all
}

// stiffness returns the matrix for a Young's modulus of 1, with three rows for each node, and
// the volume. positions has a row for each node.
func (e element) stiffness(slopes []*mat.Dense, positions *mat.Dense, poisson float64) (k []float64, volume float64) {
	mu := 0.5 / (1 + poisson) // Lamé's parameters
	lambda, n := 2*mu*poisson/(1-2*poisson), len(e.nodes)
	k = make([]float64, 9*n*n)
	var jacobian, inverse, gradients mat.Dense
	for q, slope := range slopes {
		jacobian.Mul(positions.T(), slope)
		_ = inverse.Inverse(&jacobian) // only warns of a stretched element
		gradients.Mul(slope, &inverse)
		weight := e.weights[q] * math.Abs(mat.Det(&jacobian))
		volume += weight
		for a := range n {
			for b := range n {
				g, h := gradients.RawRowView(a), gradients.RawRowView(b)
				for i := range 3 {
					row := k[(3*a+i)*3*n+3*b:]
					for j := range 3 {
						row[j] += weight * (lambda*(g[i]*h[j]) + mu*(g[j]*h[i]))
					}
					row[i] += weight * mu * (g[0]*h[0] + g[1]*h[1] + g[2]*h[2])
				}
			}
		}
	}
	return k, volume
}

// lattice lists the points of a box, with the last coordinate running fastest.
func lattice(extent [3]int) (points [][3]int) {
	for i := range extent[0] * extent[1] * extent[2] {
		points = append(points, [3]int{i / extent[2] / extent[1], i / extent[2] % extent[1], i % extent[2]})
	}
	return points
}
