package input

import (
	"archive/zip"
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
)

// Unknown is the size of a stream whose length shows only at its end.
const Unknown = -1

// headSize is the most that Head returns.
const headSize = 1 << 16

// Reader is a buffered stream that obeys a context and the limits, and knows
// how much is left if that can be known.
type Reader struct {
	*bufio.Reader
	// Limits has its defaults filled in.
	Limits Limits
	// Request says how plain text is read, and whether complex data are.
	Request Request
	// Depth counts the layers around the stream.
	Depth int
	// Warnings gathers what is doubtful in a file that is read all the same. All
	// its streams share them.
	Warnings *[]error

	source  *source
	archive *zip.Reader
}

// NewReader returns r as a Reader. One that is a Reader already stays as it is.
func NewReader(ctx context.Context, r io.Reader, limits Limits) *Reader {
	if ready, ok := r.(*Reader); ok {
		return ready
	}
	limits = limits.WithDefaults()
	s := &source{ctx: ctx, r: r, size: sizeOf(r), inflated: new(int64), most: limits.Decompressed}
	return &Reader{Reader: s.buffered(), Limits: limits, Warnings: new([]error), source: s}
}

func sizeOf(r io.Reader) int64 {
	switch r := r.(type) {
	case *os.File:
		info, err := r.Stat()
		if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
			return Unknown
		}
		if at, err := r.Seek(0, io.SeekCurrent); err == nil {
			return info.Size() - at
		}
	case interface{ Len() int }:
		return int64(r.Len())
	}
	return Unknown
}

// Filter returns the reader of a stream that is computed from r and about as long.
func (r *Reader) Filter(inner io.Reader) *Reader { return r.derive(inner, "", false) }

// Inflate returns the reader of the stream that a decompressor of the named
// format yields. Its bytes count as decompressed, and its failures as damage.
func (r *Reader) Inflate(format string, inner io.Reader) (*Reader, error) {
	return r.layer(format, inner, true)
}

// Member returns the reader of a member of an archive in the named format.
func (r *Reader) Member(format string, inner io.Reader) (*Reader, error) {
	return r.layer(format, inner, false)
}

func (r *Reader) layer(format string, inner io.Reader, counted bool) (*Reader, error) {
	child := r.derive(inner, format, counted)
	child.Depth++
	return child, CheckNesting(r.Limits, child.Depth)
}

func (r *Reader) derive(inner io.Reader, format string, counted bool) *Reader {
	s := &source{ctx: r.source.ctx, r: inner, size: Unknown, format: format, counted: counted, inflated: r.source.inflated, most: r.source.most}
	return &Reader{Reader: s.buffered(), Limits: r.Limits, Request: r.Request, Depth: r.Depth, Warnings: r.Warnings, source: s}
}

// Head returns the next 64 KiB, or all that is left, without consuming it. A
// failure comes back once reading reaches it.
func (r *Reader) Head() []byte {
	head, _ := r.Peek(r.Size())
	return head
}

// Failure returns the error that the stream has met, unless that is its end.
func (r *Reader) Failure() error {
	if errors.Is(r.source.err, io.EOF) {
		return nil
	}
	return r.source.err
}

// Left returns the number of bytes not yet read, or Unknown.
func (r *Reader) Left() int64 {
	if r.source.size == Unknown {
		return Unknown
	}
	return max(r.source.size-r.source.read, 0) + int64(r.Buffered())
}

// Holds returns an error if the stream is known to be too short for count
// items that take at least the given bytes each.
func (r *Reader) Holds(count int, what string, bytes int) error {
	if left := r.Left(); left != Unknown && int64(count) > (left+1)/int64(bytes) {
		return Malformed("the header claims %d %s, but only %d bytes follow: the file is truncated, or the header is wrong", count, what, left)
	}
	return nil
}

// Drain reads to the end, which is where a decompressor checks its sum.
func (r *Reader) Drain() error {
	_, err := io.Copy(io.Discard, r.Reader)
	return err
}

// source is the stream below a Reader's buffer. Its first error is final.
type source struct {
	ctx        context.Context
	r          io.Reader
	size, read int64
	format     string // of the decoder that r is, if it is one
	counted    bool   // whether its bytes add to inflated
	inflated   *int64 // shared by all streams of one file
	most       int64
	err        error
}

func (s *source) buffered() *bufio.Reader { return bufio.NewReaderSize(s, headSize) }

func (s *source) Read(p []byte) (n int, err error) {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	if s.err != nil {
		return 0, s.err
	}
	n, s.err = s.r.Read(p)
	s.read += int64(n)
	if s.format != "" && s.err != nil && !errors.Is(s.err, io.EOF) {
		s.err = Damage(s.format, s.err)
	}
	if s.counted {
		if *s.inflated += int64(n); *s.inflated > s.most {
			n, s.err = 0, &LimitError{"Decompressed", s.most, "the decompressed bytes"}
		}
	}
	return n, s.err
}

// Damage explains the failure of a decoder of the named format. An error that
// only passed through the decoder stays as it is.
func Damage(format string, err error) error {
	var own *fault
	var system *fs.PathError
	switch {
	case err == nil, errors.As(err, &own), errors.As(err, &system), errors.Is(err, ErrLimit), Interrupted(err):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return Malformed("the %s data end too early: the file is truncated", format)
	}
	return Malformed("the %s data are damaged (%v)", format, err)
}

// Interrupted reports whether err is a context's.
func Interrupted(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}
