package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// Guarded admits requests to next. With no token, only those addressed to
// loopback: a web page can point its own name at 127.0.0.1, but cannot fake the
// Host header. With a token, only those that carry it, under any name.
func Guarded(next http.Handler, token string) http.Handler {
	want := sha256.Sum256([]byte(token))
	matches := func(given string) bool {
		got := sha256.Sum256([]byte(given))
		return subtle.ConstantTimeCompare(got[:], want[:]) == 1
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		address := url.URL{Host: r.Host}
		cookieName := "skyagent" + address.Port() // cookies ignore ports, and each drone has its own
		cookie, _ := r.Cookie(cookieName)
		switch {
		case token == "" && !isLoopback(address.Hostname()):
			Refuse(w, http.StatusForbidden, "the Host header must be localhost or a loopback address, unless http.token is set")
		case token == "":
			next.ServeHTTP(w, r)
		case r.URL.Path == "/" && matches(r.URL.Query().Get("token")):
			// The redirect keeps the token out of the address bar.
			http.SetCookie(w, &http.Cookie{Name: cookieName, Value: hex.EncodeToString([]byte(token)), Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode, MaxAge: 30 * 24 * 3600})
			http.Redirect(w, r, "./", http.StatusSeeOther)
		case matches(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")), cookie != nil && matches(unhex(cookie.Value)):
			next.ServeHTTP(w, r)
		default:
			header.Set("WWW-Authenticate", "Bearer")
			Refuse(w, http.StatusUnauthorized, "this needs http.token: open /?token=TOKEN, or send Authorization: Bearer TOKEN")
		}
	})
}

func unhex(text string) string {
	raw, _ := hex.DecodeString(text) // what is not hex matches nothing
	return string(raw)
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}
