package triangular

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/linop"
)

// Operator applies a linear map that works in single precision to
// double-precision blocks of any width and magnitude, several at once if need be.
type Operator struct {
	gather single.Gather
	rows   []int
	bytes  int64
	run    func(work []single.Block, port *Port)

	mu    sync.Mutex
	spare [][]float32
}

// NewOperator returns the operator that calls run with work blocks of the given
// numbers of rows and arbitrary contents. run loads every row from the port and
// stores every row to it. bytes is the memory that run holds.
func NewOperator(gather single.Gather, rows []int, bytes int64, run func(work []single.Block, port *Port)) *Operator {
	return &Operator{gather: gather, rows: rows, bytes: bytes, run: run}
}

// Bytes returns the memory that the operator holds, without work blocks.
func (o *Operator) Bytes() int64 { return o.bytes }

// Dims returns the number of rows and columns.
func (o *Operator) Dims() (rows, cols int) { return o.gather.Sources(), o.gather.Sources() }

// Apply overwrites dst with the map applied to src.
func (o *Operator) Apply(dst, src *mat.Dense) error {
	n, _ := o.Dims()
	if err := linop.CheckShape(n, n, dst, src); err != nil {
		return err
	}
	d, s := kernel.Of(dst), kernel.Of(src)
	if n == 0 || s.Cols == 0 {
		return nil
	}
	storage := o.borrow(StorageFor(o.rows, single.WidthFor(s.Cols)))
	defer o.release(storage)
	for lo := 0; lo < s.Cols; lo += single.MaxWidth {
		hi := min(lo+single.MaxWidth, s.Cols)
		work := Carve(storage, o.rows, single.WidthFor(hi-lo))
		port := &Port{gather: o.gather, dst: kernel.Cols(d, lo, hi), src: kernel.Cols(s, lo, hi)}
		port.guessScales()
		o.run(work, port)
		if !port.wasInRange() {
			port.setScales(&port.peak)
			o.run(work, port)
		}
	}
	return nil
}

func (o *Operator) borrow(size int) []float32 {
	var storage []float32
	o.mu.Lock()
	if last := len(o.spare) - 1; last >= 0 {
		storage, o.spare[last], o.spare = o.spare[last], nil, o.spare[:last]
	}
	o.mu.Unlock()
	if len(storage) < size {
		return memory.Large[float32](size)
	}
	return storage
}

func (o *Operator) release(storage []float32) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.spare = append(o.spare, storage)
}

// span is the room for one block. It is whole cache lines and an odd part of a
// page, so that equal rows of two blocks fall into different cache sets.
func span(rows, width int) int { return (rows*width+1023)&^1023 + 21*16 }

// StorageFor returns the length of the storage that Carve needs.
func StorageFor(rows []int, width int) (size int) {
	for _, r := range rows {
		size += span(r, width)
	}
	return size
}

// Carve cuts storage into blocks with the given numbers of rows.
func Carve(storage []float32, rows []int, width int) []single.Block {
	blocks := make([]single.Block, len(rows))
	for i, r := range rows {
		blocks[i] = single.Block{Width: width, Data: storage[:r*width]}
		storage = storage[span(r, width):]
	}
	return blocks
}

// Port carries up to single.MaxWidth columns into single precision and back.
// Each is scaled by a power of two, which changes no digit. The scale is guessed
// from a few rows and checked while loading, to save a pass over the block.
//
// A nil Port does nothing.
type Port struct {
	gather   single.Gather
	dst, src kernel.Block
	in, out  single.Columns

	mu   sync.Mutex
	peak single.Columns
}

// Cols returns the number of columns in use. The work blocks may have more.
func (p *Port) Cols() int { return p.src.Cols }

// Load fills rows lo to hi-1 of b with the right-hand sides.
func (p *Port) Load(b single.Block, lo, hi int) {
	if p == nil {
		return
	}
	var peak single.Columns
	p.gather.Narrow(b, lo, hi, p.src, &p.in, &peak)
	p.mu.Lock()
	defer p.mu.Unlock()
	for j, v := range peak[:p.src.Cols] {
		p.peak[j] = max(p.peak[j], v)
	}
}

// Store takes rows lo to hi-1 of the result from x.
func (p *Port) Store(x single.Block, lo, hi int) {
	if p != nil {
		p.gather.Widen(p.dst, lo, hi, x, &p.out)
	}
}

func (p *Port) guessScales() {
	var peak single.Columns
	for i := range Sample(p.src.Rows) {
		for j, v := range kernel.Row(p.src, int(p.gather.Order[i])) {
			peak[j] = max(peak[j], math.Abs(v*p.gather.Scale[i]))
		}
	}
	p.setScales(&peak)
}

func (p *Port) setScales(peak *single.Columns) {
	for j, v := range peak {
		_, exponent := math.Frexp(v)
		exponent = min(max(exponent, -1020), 1020)
		p.in[j], p.out[j] = math.Ldexp(1, -exponent), math.Ldexp(1, exponent)
	}
}

// wasInRange reports whether the scaled columns left room on both sides within
// the range of single precision, 2^±126, for the growth and the digits of a solve.
func (p *Port) wasInRange() bool {
	for j, v := range p.peak {
		if size := v * p.in[j]; v != 0 && (size < 0x1p-40 || size > 0x1p40) {
			return false
		}
	}
	return true
}
