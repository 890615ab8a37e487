package table_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
	"github.com/istiefel/istiefel/loaders/internal/table"
)

var read = readtest.Reader(func(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
	return table.Read(ctx, r, limits)
})

func TestLayouts(t *testing.T) {
	for name, file := range map[string]string{
		"blanks":        "  1.5   -2  3\n4\t5 6D0",
		"commas":        "1.5, -2,3\n4,5 ,6\n",
		"semicolons":    "sep=;\n1.5;-2;3;\n;;;\n4;5;6;\n",
		"aligning tabs": "1.5\t-2\t3\n4\t\t5\t\t6\n",
		"quotes":        "\"1.5\",\"-2\",\"3\"\n\"4\",\"5\",\"6\"\n",
		"comments":      "# x y z\n% 1 2 3\n1.5 -2 3 # first\n\n4 5 6\n# end\n",
		"title":         "Stiffness, run 7 of 2026-01-31\n\nx y z\n1.5 -2 3\n4 5 6\n",
		"title in CSV":  "Table 1,,\nx,y,z\n1.5,-2,3\n4,5,6\n",
		"margin":        ",,,\n,1.5,-2,3\n,4,5,6\n",
		"pandas":        ",0,1,2\n0,1.5,-2,3\n1,4,5,6\n",
		"R":             "\"\",\"V1\",\"V2\",\"V3\"\n\"a\",1.5,-2,3\n\"b\",4,5,6\n",
		"Markdown":      "```\n| x | y | z |\n|---|---|---|\n| 1.5 | -2 | 3 |\n| 4 | 5 | 6 |\n```\n",
	} {
		read.Gives(t, name, file, readtest.Rows{{1.5, -2, 3}, {4, 5, 6}})
	}
	read.Gives(t, "column", "Table 1\ngaps\n0.5\n2\n", readtest.Rows{{.5}, {2}})
	read.Gives(t, "named integer pairs", "a,b\n2,1\n1,2\n", readtest.Rows{{2, 1}, {1, 2}})
	read.Gives(t, "spaced integer pairs", "2, 1\n1, 2\n", readtest.Rows{{2, 1}, {1, 2}})
	read.Gives(t, "counting integers", "0,1,2\n1,0,3\n", readtest.Rows{{0, 1, 2}, {1, 0, 3}})
	read.Gives(t, "like a count", "2\n1\n3\n", readtest.Rows{{2}, {1}, {3}})
	read.Gives(t, "like row numbers", "Hankel\n1 2\n2 3\n", readtest.Rows{{1, 2}, {2, 3}})
	read.Gives(t, "like a size line", "3 1 2\n1 1 0\n2 1 5\n", readtest.Rows{{3, 1, 2}, {1, 1, 0}, {2, 1, 5}})
}

func TestRefusals(t *testing.T) {
	read.Refuses(t, map[string]readtest.Refusal{
		"nothing":              {File: "# only\n\n", Words: "no numbers"},
		"prose":                {File: "Dear reader\nno numbers\n", Line: 1, Words: "nor a table"},
		"commas in a column":   {File: "gaps\n0,51\n0,62\n", Line: 2, Words: "decimal comma"},
		"commas and integers":  {File: "0,51\n2\n", Line: 2, Words: "decimal comma"},
		"commas and blanks":    {File: "1,5 2,5\n3,5 4,5\n", Line: 1, Words: "decimal comma"},
		"commas and tabs":      {File: "1\t2,5\n3\t4,5\n", Line: 1, Words: "decimal comma"},
		"commas and semicolon": {File: "1;2\n3,5;4\n", Line: 2, Words: "decimal comma"},
		"commas and commas":    {File: "1,5, 2,5\n3,5, 4,5\n", Line: 1, Words: "decimal comma"},
		"thousands":            {File: "1.5,\"2,000.5\"\n", Line: 1, Words: "thousands"},
		"ragged":               {File: "1 2 3\n4 5 6\n7 8\n", Line: 3, Words: "has 2 numbers"},
		"cut":                  {File: "1 2 3\n4 5 6\n7 8", Line: 3, Words: "truncated"},
		"cut in a number":      {File: "1.50e+00\n2.50e+00\n3.50e+00\n4.50e+00\n5.50", Line: 5, Words: "truncated"},
		"cut among few rows":   {File: "1.50e+00 2.50e+00 3.50e+00\n4.50e+00 5.50e+00 6.50", Line: 2, Words: "truncated"},
		"size on top":          {File: "3 3\n1 2 3\n", Line: 2, Words: "gives the size"},
		"empty cell":           {File: "1,2,3\n4,,6\n", Line: 2, Words: "empty cell"},
		"empty first row cell": {File: "1,,3\n4,5,6\n", Line: 1, Words: "empty cell"},
		"empty diagonal":       {File: ",1.5\n1.5,\n", Line: 2, Words: "empty"},
		"empty between tabs":   {File: "\t1\t2\n1\t\t3\n2\t3\t\n", Line: 2, Words: "empty cell"},
		"empty named column":   {File: "x,y,z\n1.5,2,\n4,5,\n", Line: 2, Words: "empty cell"},
		"slip in first row":    {File: "1 x 3\n4 5 6\n", Line: 1, Words: "if this line is a title"},
		"slip in first value":  {File: "1-5\n2\n", Line: 1, Words: "if this line is a title"},
		"error value":          {File: "#N/A\n2\n", Line: 1, Words: "#N/A"},
		"footer":               {File: "1 2\nsum 3\n", Line: 2, Words: `"sum"`},
		"NaN":                  {File: "nan nan\n1 2\n", Kind: linop.ErrNonFinite, Line: 1},
		"complex":              {File: " (1.0e+00+2.0e+00j) (1.0e+00-2.0e+00j)\n", Kind: input.ErrUnsupported, Line: 1, Words: "complex"},
		"column numbers":       {File: "0,1\n0.5,1.5\n", Line: 1, Words: "pandas"},
		"lost banner, from 0":  {File: "3 3 3\n0 0 1.5\n1 1 3.5\n2 2 4.5\n", Line: 1, Words: "without its banner"},
		"misspelt banner":      {File: "%%MatrixMarkt matrix coordinate real general\n2 2 2\n1 1 1.5\n2 2 3.5\n", Line: 1, Words: "misspelt"},
		"column numbers, tabs": {File: "0\t1\n0.5\t1.5\n", Line: 1, Words: "pandas"},
		"row numbers":          {File: "\ta\tb\n0\t0.5\t1.5\n1\t0.6\t2.5\n", Line: 2, Words: "row numbers"},
		"quoted row numbers":   {File: "\"V1\" \"V2\"\n\"1\" 5 1.5\n\"2\" 6 2\n", Line: 2, Words: "row numbers"},
		"count on top":         {File: "3\n0.5\n0.6\n0.7\n", Line: 1, Words: "the size"},
		"size like a row":      {File: "2 2\n0.5 0.1\n0.1 0.7\n", Line: 1, Words: "the size"},
		"common factor":        {File: "A =\n 1.0e+03 *\n1.0 2.0 3.0 4.0 5.0\n", Line: 2, Words: "factor"},
		"repeat count":         {File: "2*1.0 3.0\n1.0 2.0 3.0\n", Line: 1, Words: "2*1.0"},
		"lost banner":          {File: "% K\n2 2 3\n1 1 4.0\n2 1 -1\n2 2 4\n", Line: 2, Words: "without its banner"},
	})
}

func TestOctave(t *testing.T) {
	variable := func(kind string, rows int) string {
		return fmt.Sprintf("# name: K\n# type: %s\n# rows: %d\n# columns: 2\n%s\n\n", kind, rows, strings.Repeat(" 1.5 2\n", rows))
	}
	read.Gives(t, "one matrix", "# Created by Octave\n"+variable("global matrix", 1), readtest.Rows{{1.5, 2}})
	read.Gives(t, "another program's comments", "# name: K\n# type: stiffness\n# rows: 7\n1.5 2\n# type: end\n", readtest.Rows{{1.5, 2}})
	read.Refuses(t, map[string]readtest.Refusal{
		"two short":       {File: variable("matrix", 2) + variable("matrix", 2), Kind: input.ErrUnsupported, Line: 10, Words: "several variables"},
		"two long":        {File: variable("matrix", 20000) + variable("matrix", 2), Kind: input.ErrUnsupported, Line: 20008, Words: "-v7"},
		"after an empty":  {File: variable("matrix", 0) + variable("matrix", 2), Kind: input.ErrUnsupported, Words: "several variables"},
		"long comment":    {File: strings.Repeat("# a remark\n", 9000) + variable("sparse bool matrix", 2), Kind: input.ErrUnsupported, Words: "-v7"},
		"string":          {File: "# name: s\n# type: sq_string\n# elements: 1\n# length: 3\n1 2\n", Kind: input.ErrUnsupported, Words: "string"},
		"integers":        {File: "# name: K\n# type: int32 matrix\n# ndims: 2\n 1 2\n 1\n 2\n", Kind: input.ErrUnsupported, Words: "column by column"},
		"cut after a row": {File: strings.TrimSuffix(variable("matrix", 3), " 1.5 2\n\n\n"), Line: 3, Words: "truncated"},
		"then a banner":   {File: "1.5 2\n%%MatrixMarket matrix array real general\n1 1\n", Line: 2, Words: "several matrices"},
		"framed":          {File: "0 1 2 3\n1 .5 0 0\n2 0 .5 0\n3 0 0 .5\n", Line: 1, Words: "numbers of the columns and rows"},
	})
}

func TestWarnings(t *testing.T) {
	for file, want := range map[string]string{
		"# K\n2 1\n1 2\n# M\n1 0\n0 1\n":                 "2 square blocks",
		"2 1\n1 2\n\n1 0\n0 1\n\n":                       "2 square blocks",
		"0. 1. 2. 3.\n1. .5 0 0\n2. 0 .5 0\n3. 0 0 .5\n": "count 1, 2",
		"2 1\n\n1 2\n\n1 0\n\n0 1\n":                     "",
		"2 1\n1 2\n\n# end\n":                            "",
		"0 1 2 3\n1 2 3 4\n2 3 4 5\n3 4 5 6\n":           "",
	} {
		in := input.NewReader(t.Context(), strings.NewReader(file), input.Limits{})
		_, err := table.Read(t.Context(), in, in.Limits)
		if got := fmt.Sprint(*in.Warnings); err != nil || !strings.Contains(got, want) || want == "" && got != "[]" {
			t.Errorf("%q: got %s and %v, want a warning with %q", file, got, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	read.Fuzz(f, "Title\nx y\n1.5 -2 # c\n3\t4D0", ",0,1\n0,1.5,\"2\"\n1,3,4\n", "1;2;\n3,5;4;\n", "\xff\xfe1\x00\r\x002\x00", "2 2 1\n1 1 1.00e+00\n")
}
