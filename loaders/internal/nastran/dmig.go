package nastran

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/entries"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// dmig is a matrix of DMIG cards: a header, and columns in any order.
type dmig struct {
	name             string
	form, numberType int // 0 until the header is met
	entries.Part
	imaginary bool
}

// bulk is bulk data being read.
type bulk struct {
	matrices []*dmig
	byName   map[string]*dmig
	entries  int
	// current is the matrix whose column, of that grid point and component, is open.
	current         *dmig
	grid, component int32
}

// ReadDMIG reads the named square matrix, or the only one, as an *entries.Matrix.
// It passes over all other cards.
func ReadDMIG(ctx context.Context, r io.Reader, variable string, limits input.Limits) (input.Contents, error) {
	lines := text.NewLines(input.NewReader(ctx, r, limits))
	b := bulk{byName: map[string]*dmig{}}
	for {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err == nil {
			err = cmp.Or(b.add(line), input.CheckSparse(lines.In.Limits, 0, 0, b.entries+len(b.matrices)))
		}
		if err != nil {
			return input.Contents{}, lines.Here(err)
		}
	}
	if len(b.matrices) == 0 {
		return input.Contents{}, input.Unsupported("this is Nastran bulk data without a DMIG matrix, and neither models nor DMI cards are supported: " +
			"have Nastran write the matrices as DMIG to a punch file, or with OUTPUT4")
	}
	if err := lines.CheckEnd(); err != nil {
		return input.Contents{}, err
	}
	chooser := input.NewChooser(variable)
	for _, m := range b.matrices {
		description, role := m.describe()
		err := chooser.Offer(input.Variable{Name: m.name, Description: description}, role, func() (mat.Matrix, error) { return m.build(ctx, lines.In.Limits) })
		if err != nil {
			return input.Contents{}, err
		}
	}
	return chooser.Result()
}

// add takes a line. Its fields come in groups of four, of which a card's first
// names the matrix and the column, and each other is an entry.
func (b *bulk) add(line []byte) error {
	keyword, fields := splitCard(line)
	if keyword != "" {
		b.current = nil
	}
	if keyword == "DMIG" {
		if err := b.open(fields[:groupSize]); err != nil {
			return err
		}
		fields = fields[groupSize:]
	} else if len(keyword) > len("DMIG") && keyword[:len("DMIG ")] == "DMIG " {
		return input.Malformed("the fields of this DMIG card are neither in their columns nor parted by commas")
	}
	for group := range slices.Chunk(fields, groupSize) {
		if b.current == nil || isBlank(group) {
			continue
		}
		grid, component, err := parsePoint(group[0], group[1])
		if err != nil {
			return err
		}
		value, err := parseReal(group[2])
		if err != nil {
			return err
		}
		m := b.current
		m.Triplets = append(m.Triplets, assemble.Triplet{Row: grid, Col: b.grid, Value: value})
		m.DOFs = append(m.DOFs, [2]int32{component, b.component})
		if len(group[3]) > 0 {
			part, err := parseReal(group[3])
			if err != nil {
				return err
			}
			m.imaginary = m.imaginary || part != 0
		}
		b.entries++
	}
	return nil
}

// open takes the first group of a card: name, 0, form and type for a header, and
// name, grid point and component for a column.
func (b *bulk) open(group [][]byte) (err error) {
	name := string(bytes.ToUpper(group[0]))
	m := b.byName[name]
	if m == nil {
		m = &dmig{name: name}
		b.byName[name], b.matrices = m, append(b.matrices, m)
	}
	if string(group[1]) != "0" {
		b.current = m
		b.grid, b.component, err = parsePoint(group[1], group[2])
		return err
	}
	if m.form != 0 {
		return input.Malformed("this is a second DMIG header of %s: give each matrix a name or a file of its own", text.Quote(group[0]))
	}
	if m.form, err = text.Integer(group[2]); err == nil && len(group[3]) > 0 {
		m.numberType, err = text.Integer(group[3])
	}
	return err
}

// parsePoint reads a grid point and its component, which a scalar point lacks.
func parsePoint(gridField, componentField []byte) (grid, component int32, err error) {
	const components = 6
	g, err := text.Integer(gridField)
	c := 0
	if err == nil && len(componentField) > 0 {
		c, err = text.Integer(componentField)
	}
	if err != nil || g < 1 || g > math.MaxInt32 || c < 0 || c > components {
		return 0, 0, input.Malformed("%s and %s are not a grid point and one of its components", text.Quote(gridField), text.Quote(componentField))
	}
	return int32(g), int32(c), nil
}

func (m *dmig) isComplex() bool { return m.numberType > typeRealDouble || m.imaginary }

func (m *dmig) describe() (string, input.Role) {
	kind, role := "rectangular", input.Fallback
	switch m.form {
	case formSymmetric:
		kind, role = "symmetric", input.Candidate
	case formSquare:
		kind, role = "square", input.Candidate
	}
	if m.isComplex() {
		kind += " complex"
	}
	return fmt.Sprintf("%s, %d entries", kind, len(m.Triplets)), role
}

func (m *dmig) build(ctx context.Context, limits input.Limits) (mat.Matrix, error) {
	need := input.SquareMatrix
	switch {
	case m.form == 0:
		return nil, input.Malformed("the DMIG matrix has columns but no header card")
	case m.isComplex():
		return nil, input.Complex()
	case len(m.Triplets) == 0:
		return nil, input.Malformed("the DMIG matrix has a header card but no entries, and so no size")
	case m.form == formSymmetric:
		need = input.SymmetricMatrix
	case m.form != formSquare:
		return nil, input.Unsupported("the DMIG matrix has the form %d, and only square ones, of form 1 or 6, are supported: export it with OUTPUT4", m.form)
	}
	list := entries.List{Parts: []entries.Part{m.Part}, Layout: "Nastran's DMIG cards", Nodal: true}
	built, err := list.Build(ctx, limits, need)
	if err != nil {
		return nil, err
	}
	return built, nil
}
