// Package words prepares text for people: a count with its noun, and a stranger's text made harmless.
package words

import "fmt"

// Count gives "1 zone" or "2 zones". Give many where an s will not do, as in Count(n, "log is", "logs are").
func Count[N ~int | ~int64 | ~uint8 | ~uint32 | ~uint64](n N, one string, many ...string) string {
	switch {
	case n == 1:
		return "1 " + one
	case len(many) > 0:
		return fmt.Sprintf("%d %s", n, many[0])
	}
	return fmt.Sprintf("%d %ss", n, one)
}
