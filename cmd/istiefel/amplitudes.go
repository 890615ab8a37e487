package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A root lists its largest amplitude, and others of at least leastWeight, up to
// mostAmplitudes in all: so many fit on its line of the table.
const mostAmplitudes, leastWeight = 3, 0.01

// amplitude is one row's part in a root. Rows and orbitals count from 1.
type amplitude struct {
	Row      int `json:"row"`
	Occupied int `json:"occupied,omitempty"`
	Virtual  int `json:"virtual,omitempty"`
	// Weight is |X|² - |Y|². It does not depend on the vector's phase, and a root's sum to 1.
	Weight     number  `json:"weight"`
	X          number  `json:"x"`
	XImaginary *number `json:"x_imaginary,omitempty"`
}

func (a amplitude) String() string {
	if a.Occupied > 0 {
		return fmt.Sprintf("%d->%d (%.1f%%)", a.Occupied, a.Virtual, 100*a.Weight)
	}
	return fmt.Sprintf("%d (%.1f%%)", a.Row, 100*a.Weight)
}

// listAmplitudes adds each root's largest amplitudes to the report, whose own are X, or with two sides X above Y.
func (c *excitations) listAmplitudes(r *report, sides int) {
	r.Largest = make([][]amplitude, len(r.Eigenvalues))
	for root := range r.Largest {
		r.Largest[root] = []amplitude{}
		if sides == 1 || !r.ZeroModes[root] { // That of an LREVP has |X| = |Y|, and so no weights.
			r.Largest[root] = c.largest(r.amplitudes, root, sides)
		}
	}
	if r.table == nil {
		return
	}
	r.table[0], r.wordColumns = append(r.table[0], "amplitudes"), 2
	for root, list := range r.Largest {
		var cells []string
		for _, a := range list {
			cells = append(cells, a.String())
		}
		r.table[1+root] = append(r.table[1+root], cmp.Or(strings.Join(cells, ", "), "-"))
	}
}

// largest returns a root's largest amplitudes, by descending weight.
func (c *excitations) largest(all columns, root, sides int) []amplitude {
	rows, _ := all.re.Dims()
	n := rows / sides
	list := make([]amplitude, 0, mostAmplitudes+1)
	for i := range n {
		weight := squaredModulus(all.at(i, root))
		if sides == 2 {
			weight -= squaredModulus(all.at(n+i, root))
		}
		at := len(list)
		for at > 0 && number(weight) > list[at-1].Weight {
			at--
		}
		if at < mostAmplitudes {
			list = slices.Insert(list, at, c.amplitudeOf(all, i, root, weight))
			list = list[:min(len(list), mostAmplitudes)]
		}
	}
	for len(list) > 1 && list[len(list)-1].Weight < leastWeight {
		list = list[:len(list)-1]
	}
	return list
}

func (c *excitations) amplitudeOf(all columns, i, root int, weight float64) amplitude {
	a := amplitude{Row: i + 1, Weight: number(weight), X: number(all.re.At(i, root))}
	if all.im != nil {
		a.XImaginary = new(number(all.im.At(i, root)))
	}
	if c.occupied > 0 {
		a.Occupied, a.Virtual = i/c.virtual+1, c.occupied+i%c.virtual+1
	}
	return a
}

func squaredModulus(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
