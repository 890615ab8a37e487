package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/cmd/istiefel/internal/chart"
	"github.com/istiefel/istiefel/eigen"
)

// excitations is what the LREVP and the Tamm-Dancoff problem share.
type excitations struct {
	rootFinding
	dipole           operand
	roots, occupied  int
	ev, spinOrbitals bool
	broadening       energy

	// virtual is the number of virtual orbitals, if that of the occupied ones is given.
	virtual int
}

func (c *excitations) defineRoots(f *pflag.FlagSet) {
	c.dipole = operand{role: "--dipole", content: directions}
	f.VarP(count(&c.roots, 1), "roots", "k", "how many roots to find; with --below, the most")
	f.Var(optionalNumber(&c.below, "E"), "below", "find all roots below E, which is in the matrices' units even with --ev")
	f.Var(file(&c.dipole.spec), "dipole", "transition dipole integrals, n x 3: report oscillator strengths, and plot the spectrum")
	f.BoolVar(&c.spinOrbitals, "spin-orbitals", false,
		"the rows are excitations between spin orbitals. By default each stands for both spins of a closed-shell singlet, and the strengths have the factor 2")
}

func (c *excitations) defineOutput(cmd *cobra.Command, amplitudesHelp string) {
	section(cmd, "Output", func(f *pflag.FlagSet) {
		f.Var(file(&c.amplitudes), "amplitudes", amplitudesHelp)
		f.BoolVar(&c.ev, "ev", false, "take the roots for hartree, and give them in eV too")
		f.Var(count(&c.occupied, 1), "occupied", "the rows pair N occupied orbitals with the virtual ones, which run fastest: show amplitudes as occupied->virtual")
		f.Var(width(&c.broadening), "broadening",
			"full width at half height of the spectrum's lines, as 0.3eV or 0.01hartree; a bare number is in the unit of the plot's axis (default 1/25 of the roots' range)")
	})
}

// checkExcitations is checkShared with the flags of excitations.
func (c *excitations) checkExcitations(matrices ...*operand) ([]*operand, error) {
	switch {
	case c.roots == 0 && c.below == nil:
		return nil, usagef("-k N is missing: say how many roots to find, or give --below E")
	case c.broadening.value != 0 && (c.plot == "" || c.dipole.spec == ""):
		return nil, usagef("--broadening shapes the plotted spectrum, so it needs --dipole and --plot")
	}
	operands, err := c.checkShared(c.roots, 0, matrices...)
	return append(operands, &c.dipole), err
}

// poseExcitations is pose with the flags of excitations.
func (c *excitations) poseExcitations(sides int, matrices ...*operand) (*posed, error) {
	p, err := c.pose(wanted{sides: sides, pos: c.roots}, matrices...)
	if err != nil {
		return nil, err
	}
	if c.occupied > 0 {
		// --leading does not change what a row stands for.
		rows := p.size.whole[0]
		if c.virtual = rows / c.occupied; rows%c.occupied != 0 {
			return nil, fmt.Errorf("--occupied %d does not divide the %d rows of %s, which must pair each occupied orbital with each virtual one", c.occupied, rows, matrices[0].role)
		}
	}
	dipole, err := c.dipole.columns(p.size)
	if c.complex {
		p.opts.Dipole = dipole.joined()
	} else {
		p.opts.Options.Dipole = dipole.re
	}
	p.opts.SpinOrbitals = c.spinOrbitals
	return p, err
}

// describe reports the roots, with their energies in eV and their spectrum if those are asked for.
func (c *excitations) describe(res *solved) *report {
	table := []rootColumn{eigenvalueColumn("eigenvalue", res.Values)}
	var inEV []float64
	if c.ev {
		inEV = floats.ScaleTo(make([]float64, len(res.Values)), eigen.HartreeInEV, res.Values)
		table = []rootColumn{eigenvalueColumn("hartree", res.Values), valueColumn("eV", "%.6f", inEV)}
	}
	if res.OscillatorStrengths != nil {
		table = append(table, valueColumn("strength", "%.8f", res.OscillatorStrengths))
	}
	r := c.report(res, table...)
	r.EigenvaluesEV = inEV
	switch {
	case res.OscillatorStrengths == nil:
	case len(res.Values) > 0:
		r.spectrum = c.spectrum(r)
	case c.plot != "":
		r.Notes = append(r.Notes, fmt.Sprintf("without roots there is no spectrum: %s shows only the convergence", c.plot))
	}
	return r
}

// spectrum returns the report's in eV with --ev, and otherwise in the matrices' units.
// A broadening that has a unit says that those are hartree.
func (c *excitations) spectrum(r *report) *chart.Spectrum {
	s := &chart.Spectrum{Energies: r.Eigenvalues, Strengths: r.Strengths}
	switch {
	case c.ev:
		s.Energies, s.Unit = r.EigenvaluesEV, string(electronvolt)
	case c.broadening.unit != "":
		s.Unit = string(hartree)
	}
	s.Width = c.broadening.in(energyUnit(s.Unit))
	return s
}
