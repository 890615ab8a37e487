package linop

// Reducer is the hook through which every sum over the n rows passes. It
// replaces each value by its sum over all ranks, and must give every rank the
// same bits, as MPI_Allreduce does; a solve that gets unequal ones ends with an
// *OperatorError. A nil Reducer is the identity.
type Reducer func(values []float64) error

// Partition says which rows this process holds when a problem's rows are
// spread over ranks. The zero value means all of them.
//
// Operators then have the local size, which may be 0, and exchange what they
// need themselves. Every rank makes the same call with the same settings. An
// operator that fails must still complete its own exchanges: the failure
// reaches the other ranks with the next sum, and then all return an error.
type Partition struct {
	// Offset is the global index of this rank's first row, counted from 0.
	Offset int
	// Total is the number of rows on all ranks together.
	Total int
	// Sum adds over the ranks. If it is nil, Offset and Total are ignored.
	Sum Reducer
}
