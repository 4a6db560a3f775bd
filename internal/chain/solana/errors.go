package solana

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"skyagent/internal/chain/skychain"
)

var (
	// ErrWrongCluster means that an endpoint serves another chain than the configured one.
	ErrWrongCluster = errors.New("wrong cluster")

	errNoResult = errors.New("the answer holds no result")
	errTooLarge = errors.New("the answer is over the size limit")
	errBehind   = errors.New("the node is behind what was already seen")
)

// JSON-RPC error codes that change what we do.
const (
	codePreflightFailed = -32002
	codeNoHistory       = -32011
	codeNoArchive       = -32019
	codeNoSuchMethod    = -32601
	codeInvalidParams   = -32602
)

// RPCError is an error object from a node.
type RPCError struct {
	Code    int
	Message string
	Data    json.RawMessage
}

func (e *RPCError) Error() string { return fmt.Sprintf("RPC error %d: %s", e.Code, e.Message) }

func hasCode(err error, codes ...int) bool {
	if rpcErr, ok := errors.AsType[*RPCError](err); ok {
		for _, code := range codes {
			if rpcErr.Code == code {
				return true
			}
		}
	}
	return false
}

type statusError struct {
	status     int
	retryAfter time.Duration
}

func (e *statusError) Error() string {
	return fmt.Sprintf("HTTP %d %s", e.status, http.StatusText(e.status))
}

// shownError is an error whose text is fit for a log or a page.
type shownError struct {
	text  string
	cause error
}

func (e *shownError) Error() string { return e.text }
func (e *shownError) Unwrap() error { return e.cause }

// show names the endpoint by host alone. Servers echo what they were sent, so
// every part of the URL that could be a token is blanked in the text too.
func (e *endpoint) show(err error) error {
	text := strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, e.secrets.Replace(err.Error()))
	return &shownError{fmt.Sprintf("%s: %.300s", e.name, text), err}
}

func secretsOf(rawURL string, u *url.URL) *strings.Replacer {
	password, _ := u.User.Password()
	parts := []string{u.User.Username(), password}
	for _, text := range []string{u.EscapedPath() + "/" + u.RawQuery, u.Path} {
		parts = append(parts, strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("/&=", r) })...)
	}
	for _, values := range u.Query() {
		parts = append(parts, values...)
	}
	pairs := []string{rawURL, u.Host}
	for _, part := range parts {
		if len(part) >= 4 { // shorter ones are words like "v2", and would garble the text
			pairs = append(pairs, part, "***")
		}
	}
	return strings.NewReplacer(pairs...)
}

// TxError is the runtime's reason for failing a transaction.
type TxError struct {
	Name        string // such as "AccountNotFound", or "Custom"
	Instruction int    // among the caller's instructions; negative if none is to blame
	Code        uint32 // when Name is "Custom"
}

func (e *TxError) Error() string {
	switch {
	case e.Name == "Custom":
		return skychain.Explain(e.Code).Error()
	case e.LacksFunds():
		return e.Name + ": the payer has too little SOL; fund it"
	}
	return e.Name
}

// IsCustom reports whether a program ended with this code.
func (e *TxError) IsCustom(code uint32) bool { return e.Name == "Custom" && e.Code == code }

// LacksFunds reports whether more SOL would help.
func (e *TxError) LacksFunds() bool {
	return e.IsCustom(skychain.CodeInsufficientFunds) || e.Name == "AccountNotFound" ||
		e.Name == "InsufficientFundsForFee" || e.Name == "InsufficientFundsForRent"
}

// WrongProgram reports whether the program is absent or not the SkyChain that we know.
func (e *TxError) WrongProgram() bool {
	return e.IsCustom(skychain.CodeOtherSeeds) || e.IsCustom(skychain.CodeUnknownInstruction) || e.IsCustom(skychain.CodeBadArguments) ||
		e.Name == "ProgramAccountNotFound" || e.Name == "InvalidProgramForExecution" || e.Name == "UnsupportedProgramId"
}

// TooBig reports whether fewer instructions might pass.
func (e *TxError) TooBig() bool {
	return e.Name == "MaxInstructionTraceLengthExceeded" || e.Name == "ComputationalBudgetExceeded" ||
		e.Name == "ProgramFailedToComplete" || e.Name == "TooManyAccountLocks"
}

// parseTxError reads the decoded JSON of a TransactionError. skip is how many
// budget instructions came before the caller's.
func parseTxError(value any, skip int) *TxError {
	name, detail := variant(value)
	pair, _ := detail.([]any)
	if name != "InstructionError" || len(pair) != 2 {
		return &TxError{Name: name, Instruction: -1}
	}
	index, _ := pair[0].(float64)
	name, detail = variant(pair[1])
	code, _ := detail.(float64)
	return &TxError{Name: name, Instruction: int(index) - skip, Code: uint32(code)}
}

// variant splits a Rust enum, which is a string or an object with one key. The
// name is the node's text, so only letters are kept.
func variant(value any) (name string, detail any) {
	name = "UnknownError"
	switch v := value.(type) {
	case string:
		name = v
	case map[string]any:
		for key, inner := range v {
			name, detail = key, inner
		}
	}
	if len(name) > 64 || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) }) {
		name = "UnknownError"
	}
	return name, detail
}
