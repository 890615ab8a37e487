package harwellboeing_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/harwellboeing"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
)

var read = readtest.Reader(func(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
	return assemble.Matrix(harwellboeing.Read(ctx, r, limits))
})

// file returns a 2 x 2 matrix that stores its lower triangle, with its values on line 7.
func file(code, format, values string) string {
	return fmt.Sprintf("%-72sKEY\n%14d%14d%14d%14d\n%-14s%14d%14d%14d%14d\n%-16s%-16s%s\n 1 3 4\n122\n%s",
		"A title", 3, 1, 1, 1, code, 2, 2, 3, 0, "(3I2)", "(40I1)", format, values)
}

func TestFortranFields(t *testing.T) {
	for name, c := range map[string][2]string{
		"abutting":                 {"(3E8.2)", "0.15E+02-.25E+000.30E+01\n"},
		"D exponents":              {"(3d10.3)", " 0.150D+02-0.250d+00 0.300D+01"},
		"scale with exponents":     {"(1P3E10.3)", " 1.500E+01-2.500E-01 3.000E+00\n"},
		"scale without":            {"(2P,3F8.1)", "  1500.0   -25.0   300.0\n"},
		"negative scale":           {"(-1P3F7.3)", "  1.500 -0.025  0.300\n"},
		"implied point":            {"(3F6.2)", "  1500   -25   300\n"},
		"exponents without letter": {"(3E9.2)", " 0.15+002-0.25+000  30.0-01\n"},
		"blank for a plus":         {"(3D9.2)", " 0.15D 02-0.25D 00 0.30D 01\n"},
		"groups":                   {"(2(1X,ES9.2E2))", "  1.50E+01 -2.50E-01\n  3.00E+00\n"},
		"card numbers":             {"(2F6.2)", " 15.00 -0.25CARD0001\n  3.00      CARD0002\n"},
		"leftovers":                {"(5F6.2)", " 15.00 -0.25  3.00        9.99\n"},
		"narrower than declared":   {"(3E25.16)", "  1.5000000000000000E+01 -2.5000000000000000E-01  3.0000000000000000E+00"},
		"trailing blanks":          {"(3D9.2)", " 0.15D+02-0.25D+00 3.0     \n"},
		"trailing blanks dropped":  {"(3D9.2)", " 0.15D+02-0.25D+00 3.0\n"},
		"left-justified":           {"(2F5.2)", "15.00-.25 \n3.   \n"},
		"free form":                {"(4E20.12)", "15.0\t-0.25\n\n3.0\n\n"},
	} {
		read.Gives(t, name, file("RUA", c[0], c[1]), readtest.Rows{{15, 0}, {-.25, 3}})
	}
}

func TestTypes(t *testing.T) {
	read.Gives(t, "symmetric", file("isa", "(3I2)", " 5-1 7\n"), readtest.Rows{{5, -1}, {-1, 7}})
	read.Gives(t, "skew", file("RZA", "(3F3.0)", " 0. 2. 0.\n"), readtest.Rows{{0, -2}, {2, 0}})
	read.Gives(t, "pattern", file("PSA", "", ""), readtest.Rows{{1, 1}, {1, 1}})
	read.Gives(t, "right-hand side", "\n 4 1 1 1 1\nRRA 2 1 1 0\n(2I2) (1I2) (1F4.1) (2F4.1)\nF 1 0\n 1 2\n 2\n 7.5\n 1.0 2.0\n", readtest.Rows{{0}, {7.5}})
}

func TestRefusals(t *testing.T) {
	good := file("RUA", "(3F4.1)", " 1.0 2.0 3.0\n")
	edit := func(old, edited string) string { return strings.Replace(good, old, edited, 1) }
	read.Refuses(t, map[string]readtest.Refusal{
		"complex":         {File: edit("RUA", "CUA"), Kind: input.ErrUnsupported, Line: 3, Words: "complex"},
		"elemental":       {File: edit("RUA", "RSE"), Kind: input.ErrUnsupported, Line: 3, Words: "elemental"},
		"values apart":    {File: edit("RUA", "qua"), Kind: input.ErrUnsupported, Line: 3, Words: "another file"},
		"odd format":      {File: edit("(3F4.1)", "(A4,2F4.1)"), Kind: input.ErrUnsupported, Line: 4, Words: "Fortran format"},
		"no format":       {File: edit("(3F4.1)", ""), Line: 4, Words: "3 Fortran formats"},
		"zero-based":      {File: edit(" 1 3 4", " 0 2 3"), Line: 5, Words: "zero-based"},
		"pointers":        {File: edit(" 1 3 4", " 1 5 4"), Line: 5, Words: "ascend"},
		"row":             {File: edit("122", "132"), Line: 6, Words: "row index 3"},
		"blank field":     {File: edit(" 2.0", "    "), Line: 7, Words: "truncated"},
		"stars":           {File: edit(" 2.0", "****"), Line: 7, Words: "did not fit"},
		"decimal comma":   {File: edit("2.0", "2,0"), Line: 7, Words: "decimal comma"},
		"no point":        {File: file("RUA", "(3E8.2)", "       4     0.5       0\n"), Line: 7, Words: "no decimal point"},
		"NaN":             {File: edit("2.0", "NaN"), Kind: linop.ErrNonFinite, Line: 7},
		"second matrix":   {File: good + good, Line: 8, Words: "several matrices"},
		"claims too much": {File: "\n 3 1 1 1\nRUA 9 9 999999999 0\n(9I9) (9I9) (9F9.1)\n", Line: 3, Words: "header claims"},
	})
	read.RefusesEveryCut(t, "one line", file("RUA", "(3E10.2)", "  0.15E+02 -0.25E+00  0.30E+01\n"), 1)
	read.RefusesEveryCut(t, "two lines", file("RUA", "(2E8.2)", "0.15E+02-.25E+00\n0.30E+01\n"), 1)
}

func FuzzRead(f *testing.F) {
	read.Fuzz(f, file("RSA", "(1P,3D9.2)", " 0.15D 02-0.25+000 0.30D+01\n"), file("pua", "", ""),
		"\n 4 1 1 1 1\nRRA 2 1 1 0\n(2I2) (1I2) (2(1X,F4.1)) (2F4.1)\nF 1 0\n 1 2\n 2\n   75\n 1.0 2.0\n")
}
