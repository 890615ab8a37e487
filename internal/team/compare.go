package team

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
)

// Ranks can only add. To compare a value, each contributes 1, the digits of the
// value's hash, and their squares. Numbers that have one rank's value as their mean
// and its square as their mean square are all equal, so either every rank sees a
// difference or none does.

// ErrDiffer is wrapped by the error about settings that differ among the ranks.
var ErrDiffer = errors.New("the ranks differ")

// errUnequalSums reports a reducer that breaks its contract. Each rank combines its
// rows by coefficients that it derives from the sums, and within a multiple root a
// last bit decides which coefficients those are.
var errUnequalSums = errors.New("its results differ among the ranks in their last bits; every rank must get the same bits, " +
	"as it does from a reduction to one rank followed by a broadcast")

// The digits are so small that the sums of their squares are exact, in any order,
// for 2²¹ ranks.
const digits, digitBits = 2, 16

// digest is this rank's contribution to the comparison of one hash.
type digest [1 + 2*digits]float64

func digestOf(hash uint64) digest {
	d := digest{1}
	for i := range digits {
		digit := float64(hash >> (64 - digitBits*(i+1)) & (1<<digitBits - 1))
		d[1+2*i], d[2+2*i] = digit, digit*digit
	}
	return d
}

// shared reports whether the sum of all ranks' digests shows them equal to d.
func (d digest) shared(sum []float64) bool {
	for i, own := range d {
		if math.Round(sum[i]) != math.Round(sum[0])*own {
			return false
		}
	}
	return true
}

// fingerprint extends a hash by the bits of the values. The leading bits of the
// result depend on all of theirs.
func fingerprint(hash uint64, values []float64) uint64 {
	const odd = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio
	for _, v := range values {
		hash = (hash ^ hash>>32 ^ math.Float64bits(v+0)) * odd // adding 0 makes -0 equal to 0
	}
	return hash
}

// Setting is something that must be the same on all ranks.
type Setting struct {
	// Name says what it is, and Value is any text that fixes it.
	Name, Value string
}

// Matrix returns the setting for a small matrix, of which every rank holds all entries.
func Matrix(name string, m mat.Matrix) Setting {
	rows, cols := m.Dims()
	return Setting{name, fmt.Sprint(rows, cols, fingerprint(0, mat.DenseCopyOf(m).RawMatrix().Data))}
}

// Compare makes one sum, and returns an error on every rank if they differ in a
// setting or in their kernel tier. Such ranks would make different sums later on,
// and wait for each other for ever. All must list the same names.
func (t *Team) Compare(settings ...Setting) error {
	if !t.Spread() {
		return nil
	}
	settings = append(slices.Clip(settings),
		Setting{"their vector instructions (set ISTIEFEL_KERNEL to a tier that all have)", kernel.ActiveTier().String()})
	own, sums := make([]digest, len(settings)), make([][]float64, len(settings))
	for i, s := range settings {
		hash := fnv.New32a()
		hash.Write([]byte(s.Value))
		own[i] = digestOf(uint64(hash.Sum32()) << 32)
		sums[i] = slices.Clone(own[i][:])
	}
	if err := t.SumAll(sums...); err != nil {
		return err
	}
	var names []string
	for i, s := range settings {
		if !own[i].shared(sums[i]) {
			names = append(names, s.Name)
		}
	}
	if names != nil {
		return fmt.Errorf("%w in %s", ErrDiffer, strings.Join(names, " and "))
	}
	return nil
}
