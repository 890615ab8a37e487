// Command single generates the single-precision kernels of the preconditioners.
package main

//go:generate go run . -out ../../single/kernels_amd64.s -stubs ../../single/kernels_amd64.go -pkg single

import "github.com/istiefel/istiefel/internal/kernel/gen/simd"

func main() {
	for _, width := range []int{4, 8, 16} {
		generateSweep("AVX2", width, min(width, 8))
		generateTileSweep("AVX2", width, min(width, 8))
	}
	generateSweep("AVX512", 16, 16)
	generateTileSweep("AVX512", 16, 16)
	generateScatter()
	for _, isa := range simd.Targets() {
		generateNarrow(isa)
		generateWiden(isa)
	}
	simd.Finish()
}
