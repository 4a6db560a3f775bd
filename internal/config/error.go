package config

import "fmt"

// Error is a fault in the settings. Its message names the fix, and never holds
// more of an RPC URL than its host.
type Error struct {
	File    string // empty if the settings came from no file
	Line    int    // 0 if the fault is on no line
	Key     string // dotted, such as "chain.rpc"; empty if it is in no key
	Message string
	Cause   error // fs.ErrPermission if the file may not be read, which says nothing of its content
}

func (e *Error) Unwrap() error { return e.Cause }

func (e *Error) Error() string {
	message := e.Message
	if e.Key != "" {
		message = e.Key + ": " + message
	}
	switch {
	case e.File == "":
		return message
	case e.Line == 0:
		return e.File + ": " + message
	}
	return fmt.Sprintf("%s: line %d: %s", e.File, e.Line, message)
}
