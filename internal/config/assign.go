package config

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gagliardetto/solana-go"
)

// assign stores a TOML value in a field. Its errors never quote the value,
// which may be a secret in the wrong place.
func assign(field, value any) (err error) {
	text, isText := value.(string)
	switch field := field.(type) {
	case *string:
		*field = text
		return unless(isText, `must be text: put it in "double quotes"`)
	case *bool:
		*field = value == true
		return unless(value == true || value == false, "must be true or false, without quotes")
	case *uint8:
		return assignWhole(field, value, math.MaxUint8)
	case *int:
		return assignWhole(field, value, math.MaxInt32)
	case *uint64:
		return assignWhole(field, value, math.MaxInt64)
	case *float64:
		return assignNumber(field, value)
	case *time.Duration:
		*field, err = time.ParseDuration(text)
		return unless(err == nil, `must be a duration in quotes, with the unit ms, s, m or h, such as "30s"`)
	case *solana.PublicKey:
		*field, err = solana.PublicKeyFromBase58(text)
		return unless(err == nil, "must be a base58 address of 32 bytes, in quotes: copy it again")
	case *[]string:
		return assignList(field, value)
	}
	return fmt.Errorf("no reader for a field of type %T", field)
}

func assignWhole[T uint8 | int | uint64](field *T, value any, limit int64) error {
	n, ok := value.(int64)
	if !ok || n < 0 || n > limit {
		return fmt.Errorf("must be a whole number, without quotes, from 0 to %d", limit)
	}
	*field = T(n)
	return nil
}

func assignNumber(field *float64, value any) error {
	switch n := value.(type) {
	case int64:
		*field = float64(n)
	case float64:
		*field = n
	default:
		return errors.New("must be a number, without quotes or a unit")
	}
	return nil
}

func assignList(field *[]string, value any) error {
	const fix = `must be a list of text: write ["first", "second"], with the brackets even for one`
	items, ok := value.([]any)
	if !ok {
		return errors.New(fix)
	}
	*field = make([]string, len(items))
	for i, item := range items {
		if (*field)[i], ok = item.(string); !ok {
			return errors.New(fix)
		}
	}
	return nil
}
