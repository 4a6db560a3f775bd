package geofence

import "cmp"

// GridPoint is in 1e-7 degrees. On it the predicates are exact, as 180° by 360° is under 2^63.
type GridPoint = struct{ X, Y int64 }

// Side is 1 if c is left of the line from a to b, -1 if right, and 0 if on it.
func Side(a, b, c GridPoint) int { return cmp.Compare((b.X-a.X)*(c.Y-a.Y), (b.Y-a.Y)*(c.X-a.X)) }

// strictlyBetween reports whether c, which is in line with a and b, lies strictly between them.
func strictlyBetween(a, b, c GridPoint) bool {
	return c != a && c != b && min(a.X, b.X) <= c.X && c.X <= max(a.X, b.X) && min(a.Y, b.Y) <= c.Y && c.Y <= max(a.Y, b.Y)
}

// Meet reports whether two segments share more than an end point of both.
func Meet(a, b, c, d GridPoint) bool {
	if max(c.X, d.X) < min(a.X, b.X) || min(c.X, d.X) > max(a.X, b.X) || max(c.Y, d.Y) < min(a.Y, b.Y) || min(c.Y, d.Y) > max(a.Y, b.Y) {
		return false
	}
	sc, sd, sa, sb := Side(a, b, c), Side(a, b, d), Side(c, d, a), Side(c, d, b)
	return (sc*sd < 0 && sa*sb < 0) || (a == c && b == d) || (a == d && b == c) ||
		(sc == 0 && strictlyBetween(a, b, c)) || (sd == 0 && strictlyBetween(a, b, d)) || (sa == 0 && strictlyBetween(c, d, a)) || (sb == 0 && strictlyBetween(c, d, b))
}

// IsSimple reports whether a ring neither crosses nor touches itself, in quadratic time.
func IsSimple(r []GridPoint) bool {
	for i := range r {
		for j := range i {
			if r[i] == r[j] || Meet(r[i], r[(i+1)%len(r)], r[j], r[j+1]) {
				return false
			}
		}
	}
	return true
}
