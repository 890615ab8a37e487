package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/istiefel/istiefel/cmd/istiefel/internal/chart"
	"github.com/istiefel/istiefel/rgd"
)

// number is a float64 that is null in JSON unless it is finite.
type number float64

// MarshalJSON writes the shortest text that reads back as the same bits.
func (v number) MarshalJSON() ([]byte, error) { return v.appendJSON(nil), nil }

func (v number) appendJSON(text []byte) []byte {
	if math.IsNaN(float64(v - v)) {
		return append(text, "null"...)
	}
	return strconv.AppendFloat(text, float64(v), 'g', -1, 64)
}

// numbers is a list of values that JSON gives as it does a number.
type numbers []float64

// MarshalJSON writes an array.
func (list numbers) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, v := range list {
		if i > 0 {
			text = append(text, ',')
		}
		text = number(v).appendJSON(text)
	}
	return append(text, ']'), nil
}

// report is the answer of a solving command.
type report struct {
	Status rgd.Status `json:"status"`
	// Error is set if the solve stopped early or a file could not be written.
	Error string `json:"error,omitempty"`

	// A list that does not apply is nil, and left out. Without roots, the others are empty.
	Eigenvalues   numbers       `json:"eigenvalues,omitzero"`
	EigenvaluesEV numbers       `json:"eigenvalues_ev,omitzero"`
	Residuals     numbers       `json:"residuals,omitzero"`
	Converged     []bool        `json:"converged,omitzero"`
	ZeroModes     []bool        `json:"zero_modes,omitzero"`
	Strengths     numbers       `json:"oscillator_strengths,omitzero"`
	Largest       [][]amplitude `json:"largest_amplitudes,omitzero"`
	Shift         *number       `json:"shift,omitempty"`
	Risk          *number       `json:"risk,omitempty"`
	GradientRatio *number       `json:"gradient_ratio,omitempty"`

	Objective      number         `json:"objective"`
	Feasibility    number         `json:"feasibility"`
	Iterations     int            `json:"iterations"`
	Method         string         `json:"method"`
	Preconditioner string         `json:"preconditioner"`
	Products       map[string]int `json:"products"`
	Calls          map[string]int `json:"calls"`
	ModelProducts  map[string]int `json:"model_products,omitempty"`
	Reductions     int            `json:"reductions,omitempty"`
	Notes          []string       `json:"notes"`
	Seconds        seconds        `json:"seconds"`

	// table is printed above the summary. Its first row holds the headings.
	table [][]string
	// wordColumns is the number of its last columns that hold words.
	wordColumns int
	// noRoots is printed in its place if the result has no roots.
	noRoots string

	tolerance           float64
	vectors, amplitudes columns
	spectrum            *chart.Spectrum
}

type seconds struct {
	Load  float64 `json:"load"`
	Setup float64 `json:"setup"`
	Solve float64 `json:"solve"`
}

func (r *report) outcome() string {
	return fmt.Sprintf("%s after %s (%s, preconditioner %s)", r.Status, counted(r.Iterations, "iteration"), r.Method, r.Preconditioner)
}

func (r *report) writeText(w io.Writer) {
	if r.table != nil {
		writeTable(w, r.table, r.wordColumns)
		fmt.Fprintln(w)
	}
	if r.noRoots != "" {
		fmt.Fprintf(w, "%s\n\n", r.noRoots)
	}
	writeField(w, "status", r.outcome())
	writeField(w, "objective", twelveDigits(float64(r.Objective)))
	if r.GradientRatio != nil {
		writeField(w, "gradient", fmt.Sprintf("%.1e of the start's", *r.GradientRatio))
	}
	writeField(w, "feasibility", fmt.Sprintf("%.1e", r.Feasibility))
	if r.Shift != nil && *r.Shift != 0 {
		writeField(w, "shift", fmt.Sprintf("%.12g", *r.Shift))
	}
	if r.Risk != nil {
		writeField(w, "risk", riskText(float64(*r.Risk)))
	}
	writeField(w, "products", byOperator(r.Products))
	writeField(w, "calls", byOperator(r.Calls))
	if r.ModelProducts != nil {
		writeField(w, "model", byOperator(r.ModelProducts)+" products")
	}
	writeField(w, "seconds", fmt.Sprintf("load %.3f, setup %.3f, solve %.3f", r.Seconds.Load, r.Seconds.Setup, r.Seconds.Solve))
}

func riskText(risk float64) string {
	if risk == 1 {
		return "1 (a missed root is not ruled out)"
	}
	return fmt.Sprintf("%.1e of a missed root", risk)
}

func byOperator(counts map[string]int) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%s %d", name, counts[name]))
	}
	return strings.Join(parts, ", ")
}

func writeField(w io.Writer, name, value string) { fmt.Fprintf(w, "%-12s %s\n", name, value) }

func twelveDigits(v float64) string {
	if v == 0 {
		return "0"
	}
	return strings.TrimSuffix(fmt.Sprintf("%#.12g", v), ".")
}

// writeTable aligns each column on the right, and so many last ones, which hold words, on the left.
func writeTable(w io.Writer, rows [][]string, wordColumns int) {
	last := len(rows[0]) - 1
	widths := make([]int, last)
	for _, row := range rows {
		for c, cell := range row[:last] {
			widths[c] = max(widths[c], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		for c, cell := range row[:last] {
			if c > last-wordColumns {
				fmt.Fprintf(w, "%-*s  ", widths[c], cell)
			} else {
				fmt.Fprintf(w, "%*s  ", widths[c], cell)
			}
		}
		fmt.Fprintln(w, row[last])
	}
}
