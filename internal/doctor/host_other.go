//go:build !linux

package doctor

import "errors"

func udevName(string) string { return "" }

func freeBytes(string) (uint64, error) { return 0, errors.ErrUnsupported }
