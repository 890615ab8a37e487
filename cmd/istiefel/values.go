package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// parsed is a flag whose value is checked as it is read. A flag that is not
// given keeps its zero value, which the libraries take for their default.
type parsed[T any] struct {
	to    *T
	parse func(string) (T, error)
	// kind stands for the value in the help.
	kind string
}

func (p parsed[T]) String() string { return "" }
func (p parsed[T]) Type() string   { return p.kind }

func (p parsed[T]) Set(text string) (err error) {
	*p.to, err = p.parse(text)
	return err
}

// largestCount is beyond any size, and sums of a few counts do not overflow.
const largestCount = math.MaxInt >> 2

// count is a flag for a whole number from least on. Leading zeros do not make
// it octal, and a million may be written 1e6.
func count[T int | int64](to *T, least T) parsed[T] {
	return parsed[T]{to, func(text string) (T, error) {
		v, err := finite(text)
		if err != nil || v != math.Floor(v) || v < float64(least) {
			return 0, fmt.Errorf("it must be a whole number, at least %d", least)
		}
		return T(min(v, largestCount)), nil
	}, "N"}
}

func seed(to *uint64) parsed[uint64] {
	return parsed[uint64]{to, func(text string) (uint64, error) {
		v, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return 0, errors.New("it must be a whole number from 0 to 2⁶⁴ - 1")
		}
		return v, nil
	}, "S"}
}

func finite(text string) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(v-v) {
		return 0, errors.New("it must be a finite number")
	}
	return v, nil
}

// fraction is a flag for a number above 0, below 1 and not above most.
func fraction(to *float64, most float64) parsed[float64] {
	return parsed[float64]{to, func(text string) (float64, error) {
		v, err := finite(text)
		if err != nil || v <= 0 || v >= 1 || v > most {
			return 0, fmt.Errorf("it must be a number between 0 and %g, such as 1e-8", most)
		}
		return v, nil
	}, "T"}
}

// positive is a flag for a finite number above 0.
func positive(to *float64) parsed[float64] {
	return parsed[float64]{to, func(text string) (float64, error) {
		v, err := finite(text)
		if err != nil || v <= 0 {
			return 0, errors.New("it must be a number above 0, such as 1e-5")
		}
		return v, nil
	}, "T"}
}

// probability is a flag for a number above 0 and at most 1.
func probability(to *float64) parsed[float64] {
	return parsed[float64]{to, func(text string) (float64, error) {
		v, err := finite(text)
		if err != nil || v <= 0 || v > 1 {
			return 0, errors.New("it must be a number above 0 and at most 1, such as 1e-6")
		}
		return v, nil
	}, "P"}
}

// optionalNumber is a flag for any finite number, which stays nil unless it is given.
func optionalNumber(to **float64, kind string) parsed[*float64] {
	return parsed[*float64]{to, func(text string) (*float64, error) {
		v, err := finite(text)
		return &v, err
	}, kind}
}

func duration(to *time.Duration) parsed[time.Duration] {
	return parsed[time.Duration]{to, func(text string) (time.Duration, error) {
		d, _ := time.ParseDuration(text)
		if seconds, err := finite(text); err == nil && seconds > 0 {
			d = time.Duration(min(math.Ceil(seconds*float64(time.Second)), math.MaxInt64/2))
		}
		if d <= 0 {
			return 0, errors.New("it must be a positive time, such as 90 (seconds), 500ms or 1h30m")
		}
		return d, nil
	}, "D"}
}

// byteSize is a flag for bytes. kB, MB, GB and TB are powers of 1000; KiB and
// the like, and the bare letters, are powers of 1024.
func byteSize(to *int64) parsed[int64] {
	return parsed[int64]{to, func(text string) (int64, error) {
		digits := strings.TrimRightFunc(text, unicode.IsLetter)
		v, err := finite(digits)
		if v *= byteUnit(strings.ToLower(text[len(digits):])); err != nil || v < 1 {
			return 0, errors.New("it must be a positive size, such as 500MB, 4GiB or 4G")
		}
		return int64(min(v, math.MaxInt64/2)), nil
	}, "SIZE"}
}

// byteUnit returns 0 for a unit that it does not know.
func byteUnit(unit string) float64 {
	for power, prefix := range []string{"", "k", "m", "g", "t"} {
		switch unit {
		case prefix + "b":
			return math.Pow(1000, float64(power))
		case prefix, prefix + "ib":
			return math.Pow(1024, float64(power))
		}
	}
	return 0
}

// named is a flag for a file or an address. An empty one, as an unset shell
// variable gives, is not taken for an absent flag.
func named(to *string, kind string) parsed[string] {
	return parsed[string]{to, func(text string) (string, error) {
		if text == "" {
			return "", errors.New("it is empty")
		}
		return text, nil
	}, kind}
}

func file(to *string) parsed[string] { return named(to, "FILE") }

// files is a flag for a file that may be given several times.
func files(to *[]string) parsed[[]string] {
	return parsed[[]string]{to, func(text string) ([]string, error) {
		name, err := file(nil).parse(text)
		return append(*to, name), err
	}, "FILE"}
}

// choice is a flag for one of a few words.
type choice struct {
	word  string
	words []string
}

func (c *choice) String() string { return c.word }
func (c *choice) Type() string   { return "NAME" }

func (c *choice) Set(text string) error {
	if c.word = strings.ToLower(text); !slices.Contains(c.words, c.word) {
		return errors.New("choose " + c.list())
	}
	return nil
}

func (c *choice) list() string {
	last := len(c.words) - 1
	return strings.Join(c.words[:last], ", ") + " or " + c.words[last]
}
