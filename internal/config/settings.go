package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink"
)

// setting ties a key to its field, and says what is wrong with its value.
type setting struct {
	key   string
	field any
	fault error
}

func (c *Config) settings() []setting {
	const day = 24 * time.Hour
	link, chain, fence, log := &c.MAVLink, &c.Chain, &c.Geofence, &c.Log
	return []setting{
		{"serial", &c.Serial, c.checkSerial()},
		{"state_dir", &c.StateDir, checkPath(c.StateDir)},
		{"keypair", &c.Keypair, checkPath(c.Keypair)},
		{"mavlink.endpoint", &link.Endpoint, checkEndpoint(link.Endpoint)},
		{"mavlink.system_id", &link.SystemID, nil},
		{"mavlink.component_id", &link.ComponentID, between(link.ComponentID, 191, 194)},
		{"mavlink.signing_key_file", &link.SigningKeyFile, checkOptionalPath(link.SigningKeyFile)},
		{"mavlink.buzzer", &link.Buzzer, nil},
		{"chain.cluster", &chain.Cluster, chain.checkCluster()},
		{"chain.rpc", &chain.RPC, chain.CheckRPC()},
		{"chain.program_id", &chain.ProgramID, unless(!chain.ProgramID.IsZero(), "is the system program: give the SkyChain program's address")},
		{"chain.sync_interval", &chain.SyncInterval, between(chain.SyncInterval, 100*time.Millisecond, day)},
		{"chain.stale_after", &chain.StaleAfter, between(chain.StaleAfter, time.Second, 365*day)},
		{"chain.max_sol_per_day", &chain.MaxSOLPerDay, between(chain.MaxSOLPerDay, 0, 100_000)},
		{"chain.max_priority_fee", &chain.MaxPriorityFee, between(chain.MaxPriorityFee, 0, 1_000_000_000)},
		{"chain.allow_mainnet", &chain.AllowMainnet, nil},
		{"zones.chain", &c.Zones.Chain, unless(c.Zones.Chain || len(c.Zones.Files) > 0, `is false, and no file gives zones: add [[zones.files]] with path = "FILE"`)},
		{"zones.coverage_km", &c.Zones.CoverageKM, between(c.Zones.CoverageKM, 0, 20_000)},
		{"zones.height_margin_m", &fence.HeightMarginM, between(fence.HeightMarginM, 0, 500)},
		{"zones.advisory", &fence.Advisory, checkKinds(fence.Advisory)},
		{"zones.terrain_dir", &c.Geofence.TerrainDir, checkOptionalPath(c.Geofence.TerrainDir)},
		{"geofence.action", &fence.Action, oneOf(fence.Action, "warn", "hold", "rtl", "land")},
		{"geofence.warn_distance_m", &fence.WarnDistanceM, between(fence.WarnDistanceM, 0, 5000)},
		{"geofence.lookahead", &fence.Lookahead, between(fence.Lookahead, 0, 5*time.Minute)},
		{"geofence.upload_fence", &fence.UploadFence, nil},
		{"geofence.braking_m_s2", &fence.BrakingMS2, checkBraking(fence.BrakingMS2)},
		{"geofence.link_delay", &fence.LinkDelay, between(fence.LinkDelay, 0, 10*time.Second)},
		{"geofence.loiter_radius_m", &fence.LoiterRadiusM, between(fence.LoiterRadiusM, 0, 5000)},
		{"geofence.authorize_arming", &fence.AuthorizeArming, nil},
		{"log.account_interval", &log.AccountInterval, unless(log.AccountInterval == 0 || log.AccountInterval >= time.Second, `use "1s" or longer, or "0s" for events only`)},
		{"log.flush_interval", &log.FlushInterval, between(log.FlushInterval, 100*time.Millisecond, day)},
		{"log.publish", &log.Publish, oneOf(log.Publish, "track", "digest", "off")},
		{"log.max_storage_mb", &log.MaxStorageMB, between(log.MaxStorageMB, 1, 1<<19)},
		{"http.listen", &c.HTTP.Listen, c.HTTP.checkListen()},
		{"http.token", &c.HTTP.Token, c.HTTP.CheckToken()},
	}
}

// Validate returns an *Error for the first value that is out of bounds.
func (c *Config) Validate() error {
	for _, s := range c.settings() {
		if s.fault != nil {
			return &Error{Key: s.key, Message: hideSecrets(s.fault.Error())}
		}
	}
	return nil
}

var fileName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]*$`)

// IsFileName reports whether a serial can name a file and a systemd instance.
func IsFileName(serial string) bool { return fileName.MatchString(serial) }

// CheckSerial says why no drone can have this serial.
func CheckSerial(serial string) error {
	switch {
	case serial == "":
		return errors.New(`is required: write serial = "SKY-001", with your drone's, above the first [table]`)
	case len(serial) > 32:
		return fmt.Errorf("is %d bytes long: shorten it to at most 32 bytes, as it is an address seed", len(serial))
	case !utf8.ValidString(serial) || strings.ContainsFunc(serial, func(r rune) bool { return !unicode.IsGraphic(r) }):
		return fmt.Errorf("%q holds an invisible character: remove it", serial)
	case serial != strings.TrimSpace(serial):
		return fmt.Errorf("%q starts or ends with a space: remove it", serial)
	}
	return nil
}

func (c *Config) checkSerial() error {
	if err := CheckSerial(c.Serial); err != nil || c.StateDir != "" || IsFileName(c.Serial) {
		return err
	}
	return fmt.Errorf("%q cannot name the state folder: use letters, digits, '-', '_' and '.', or set state_dir", c.Serial)
}

// pastedKey matches a secret key, in base58 or as a list, at the end of a path.
var pastedKey = regexp.MustCompile(`(^|/)([1-9A-HJ-NP-Za-km-z]{86,88}|\[[\d, ]{127,}\])$`)

// CheckNotKey refuses a secret key given in place of its path, which an error would then repeat.
func CheckNotKey(path string) error {
	return unless(!pastedKey.MatchString(path), "looks like a secret key: give the path of its file instead")
}

func checkPath(path string) error {
	if err := CheckNotKey(path); err != nil {
		return err
	}
	if strings.HasPrefix(path, "~") {
		return errors.New("~ is not expanded here: write the full path")
	}
	return unless(path != "" && utf8.ValidString(path) && !strings.ContainsFunc(path, unicode.IsControl),
		"is empty or holds a control character: give a path, or remove the line")
}

func (c *Chain) checkCluster() error {
	if c.Cluster == "mainnet" && !c.AllowMainnet {
		return errors.New("mainnet spends real SOL: to agree, add allow_mainnet = true under [chain]")
	}
	return oneOf(c.Cluster, "localnet", "devnet", "testnet", "mainnet")
}

// CheckRPC says why the endpoints may not be used for sending.
func (c *Chain) CheckRPC() error {
	if len(c.RPC) == 0 {
		return fmt.Errorf(`%s needs an endpoint: write rpc = ["URL"] under [chain], with your provider's`, c.Cluster)
	}
	for i, raw := range c.RPC {
		u, err := ParseURL(raw)
		if err != nil {
			return fmt.Errorf("entry %d %w", i+1, err)
		}
		host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
		if host == "api.mainnet-beta.solana.com" || host == "api.mainnet.solana.com" {
			return fmt.Errorf("entry %d is the public mainnet endpoint, which is not meant for services: use a provider's or your own", i+1)
		}
	}
	return nil
}

// ParseURL reads the URL of an endpoint. Its error leaves the URL out, as that may hold a token.
func ParseURL(raw string) (*url.URL, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" ||
		u.Port() != "" && !isPort(u.Port()) || strings.ContainsFunc(raw, unicode.IsSpace) {
		return nil, errors.New("is not an HTTP URL: give it the scheme https or http and a host, with no spaces")
	}
	return u, nil
}

// goodToken is long enough not to be guessed, and survives in a URL.
var goodToken = regexp.MustCompile(`^[\w.~-]{16,}$`)

// CheckToken says why a token that is set will not do.
func (h *HTTP) CheckToken() error {
	return unless(h.Token == "" || goodToken.MatchString(h.Token), "use 16 or more letters, digits, '-', '_', '.' or '~', such as from: openssl rand -hex 16")
}

// LacksToken reports whether the listener reaches beyond loopback with no token, which no page may.
func (h *HTTP) LacksToken() bool {
	host, _, _ := net.SplitHostPort(h.Listen)
	ip, _ := netip.ParseAddr(host) // What does not parse is not loopback.
	return host != "localhost" && !ip.IsLoopback() && h.Token == ""
}

func (h *HTTP) checkListen() error {
	address := h.Listen
	if address == "" {
		return nil
	}
	_, port, err := net.SplitHostPort(address)
	if err != nil || !isPort(port) {
		return errors.New(`write HOST:PORT, such as "127.0.0.1:8787", or "" to turn it off`)
	}
	return unless(!h.LacksToken(), `any address but loopback needs a token: add token = "..." under [http], or use "127.0.0.1:`+port+`"`)
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

func unless(ok bool, message string) error {
	if ok {
		return nil
	}
	return errors.New(message)
}

// between is written so that NaN fails.
func between[T uint8 | int | uint64 | float64 | time.Duration](value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%v is out of range: use %v to %v", value, low, high)
}

func oneOf(value string, choices ...string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%q is not a choice: use one of %s", value, strings.Join(choices, ", "))
}

var (
	urlTail   = regexp.MustCompile(`//[^"\s]+`)
	longValue = regexp.MustCompile(`"[^"\s]{16,}"`)
	linkValue = regexp.MustCompile(`^"(/dev/|(serial|udp|udp-listen|tcp):)`)
)

// hideSecrets covers a token or an RPC URL that was pasted into another key.
func hideSecrets(message string) string {
	return longValue.ReplaceAllStringFunc(urlTail.ReplaceAllString(message, "//..."), func(quoted string) string {
		if linkValue.MatchString(quoted) {
			return quoted
		}
		return `"..."`
	})
}

var pastedSigningKey = regexp.MustCompile(`^([[:xdigit:]]{64}$|passphrase:)`)

func checkOptionalPath(path string) error {
	switch {
	case path == "":
		return nil
	case pastedSigningKey.MatchString(path):
		return errors.New("looks like a secret key: give the path of its file instead")
	}
	return checkPath(path)
}

func checkBraking(ms2 float64) error {
	if ms2 == 0 {
		return nil
	}
	return between(ms2, 0.1, 20)
}

func checkEndpoint(endpoint string) error {
	_, err := mavlink.ParseEndpoint(endpoint)
	return err
}

func checkKinds(names []string) error {
	_, err := geofence.KindsOf(names)
	return err
}
