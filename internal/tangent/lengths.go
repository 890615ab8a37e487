package tangent

import "math"

// lengths holds the inner products, in the inverse of the preconditioner, of the
// iterate x and the direction p. They follow from recurrences, with no sum.
type lengths struct{ xx, xp, pp float64 }

// reach returns the step along p at which x has the given length.
func (l lengths) reach(radius float64) float64 {
	room := max(radius*radius-l.xx, 0) / l.pp
	if room == 0 {
		return 0
	}
	along := l.xp / l.pp
	return room / (along + math.Sqrt(along*along+room))
}

func (l *lengths) advance(step float64) {
	l.xx += step * (2*l.xp + step*l.pp)
	l.xp += step * l.pp
}

// turn follows p ← z + beta·p, where z has the squared length rho.
func (l *lengths) turn(rho, beta float64) { l.xp, l.pp = beta*l.xp, rho+beta*beta*l.pp }
