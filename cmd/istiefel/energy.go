package main

import (
	"errors"
	"strings"
	"unicode"

	"github.com/istiefel/istiefel/eigen"
)

// energyUnit is empty for a bare number.
type energyUnit string

const (
	electronvolt energyUnit = "eV"
	hartree      energyUnit = "hartree"
)

// energy is a number that may have a unit.
type energy struct {
	value float64
	unit  energyUnit
}

// in returns the value in the given unit, which a bare number is taken to have.
func (e energy) in(unit energyUnit) float64 {
	switch {
	case e.unit == hartree && unit == electronvolt:
		return e.value * eigen.HartreeInEV
	case e.unit == electronvolt && unit == hartree:
		return e.value / eigen.HartreeInEV
	}
	return e.value
}

// widthRange bounds a line width and its reciprocal, so that neither a change of
// unit nor the plot's axis overflows or underflows.
const widthRange = 1e100

// width is a flag for a positive energy.
func width(to *energy) parsed[energy] {
	return parsed[energy]{to, func(text string) (energy, error) {
		digits := strings.TrimRightFunc(text, unicode.IsLetter)
		unit, known := map[string]energyUnit{"": "", "ev": electronvolt, "hartree": hartree, "ha": hartree}[strings.ToLower(text[len(digits):])]
		v, err := finite(digits)
		if err != nil || !known || v < 1/widthRange || v > widthRange {
			return energy{}, errors.New("it must be a positive width, such as 0.3eV, 0.01hartree or a bare number")
		}
		return energy{v, unit}, nil
	}, "W"}
}
