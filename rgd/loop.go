package rgd

import "time"

// Progress describes one iterate. Measures that a method lacks are 0.
type Progress struct {
	// Iteration is the number of steps taken; the start is 0.
	Iteration int
	// Objective is f(X).
	Objective float64
	// GradientRatio is the gradient's norm over its norm at the start.
	GradientRatio float64
	// Residual is, in an eigenproblem, the largest residual of a wanted root.
	Residual float64
	// Converged is, in an eigenproblem, the number of roots that have converged.
	Converged int
	// Roots describes, in an eigenproblem, each wanted root. Otherwise it is nil.
	Roots *Roots
	// Feasibility is ‖XᵀAX - J‖ in the Frobenius norm.
	Feasibility float64
	// Step is the parameter t of the Cayley curve that led here.
	Step float64
	// Products is the number of columns multiplied so far, by all problem
	// operators together.
	Products int
	// Elapsed is the time since the iteration began.
	Elapsed time.Duration
}

// Roots describes an eigenproblem's iterate root by root, in the order of its
// result. A callback may keep it.
type Roots struct {
	// Values holds the Ritz values, and Residuals their residuals.
	Values, Residuals []float64
}

// Rule is a direction rule together with the iterate that it moves.
type Rule interface {
	// Measure describes the iterate. Any status but Running ends the iteration.
	Measure() (Progress, Status, error)
	// Step moves the iterate along a Cayley curve. It ends the iteration early
	// by returning a *StopError, or a context's error as it is, and must then
	// leave its best iterate in place.
	Step() error
}

// Iterate is the loop that every method runs in: it measures and steps until
// the rule gives a status or maxIterations steps have been taken. The callback,
// unless nil, sees each iterate. The error is nil just if the status is a
// success, and a *StopError unless it is Failed.
func Iterate(rule Rule, maxIterations int, callback func(Progress)) (status Status, iterations int, err error) {
	began := time.Now()
	for ; ; iterations++ {
		var p Progress
		if p, status, err = rule.Measure(); err != nil {
			break
		}
		if callback != nil {
			p.Iteration, p.Elapsed = iterations, time.Since(began)
			callback(p)
		}
		if status.Success() {
			return status, iterations, nil
		}
		if status == Running && iterations >= maxIterations {
			status = MaxIterations
		}
		if status != Running {
			err = &StopError{Status: status}
			break
		}
		if err = rule.Step(); err != nil {
			break
		}
	}
	stop := stopOf(err)
	if stop == nil {
		return Failed, iterations, err
	}
	stop.Iterations = iterations
	return stop.Status, iterations, stop
}
