// Package health names everything that can be wrong, once, with its fix. It does no I/O.
package health

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// Problem is something that is wrong now.
type Problem struct {
	Code     Code     `json:"code"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	Fix      string   `json:"fix"`
}

// Board holds the present problems. It is safe for concurrent use and does no
// I/O. The zero value is ready.
type Board struct {
	Shell Shell // completes the commands in each problem; set it before the first use

	mu       sync.Mutex
	messages map[Code]string
	commands map[Code]string
}

// Set raises a problem, or rewords one that stands.
func (b *Board) Set(code Code, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.messages == nil {
		b.messages = map[Code]string{}
	}
	b.messages[code] = message
}

// SetCommand gives the {command} in a problem's fix, where only its reporter knows it.
func (b *Board) SetCommand(code Code, command string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.commands == nil {
		b.commands = map[Code]string{}
	}
	b.commands[code] = command
}

// Clear withdraws problems.
func (b *Board) Clear(codes ...Code) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, code := range codes {
		delete(b.messages, code)
	}
}

// SetIf raises the problem while present holds, and withdraws it otherwise.
func (b *Board) SetIf(present bool, code Code, format string, args ...any) {
	if present {
		b.Set(code, format, args...)
	} else {
		b.Clear(code)
	}
}

// Has reports whether the problem stands, even if another hides it.
func (b *Board) Has(code Code) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	_, ok := b.messages[code]
	return ok
}

// Problems lists what stands, worst first, leaving out any that another explains.
func (b *Board) Problems() []Problem {
	b.mu.Lock()
	defer b.mu.Unlock()
	stands := func(code Code) bool { _, ok := b.messages[code]; return ok }
	problems := []Problem{}
	for _, kind := range Kinds {
		if stands(kind.Code) && !slices.ContainsFunc(kind.ExplainedBy, stands) {
			fix := strings.ReplaceAll(b.Shell.Fix(kind.Fix), "{command}", b.commands[kind.Code])
			problems = append(problems, Problem{kind.Code, kind.Severity, b.Shell.Complete(b.messages[kind.Code]), fix})
		}
	}
	rank := []Severity{Critical, Warning, Info}
	slices.SortStableFunc(problems, func(a, b Problem) int {
		return cmp.Compare(slices.Index(rank, a.Severity), slices.Index(rank, b.Severity))
	})
	return problems
}
