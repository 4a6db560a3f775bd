package config

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/gagliardetto/solana-go"
)

// Render returns a file that loads as c, with each default commented out.
// c must be valid.
func (c *Config) Render() []byte {
	base := Default(c.Serial)
	base.Serial = ""
	base.Keypair = resolve(c.StateDir, KeyFileName)
	base.Chain.RPC = DefaultRPC(c.Chain.Cluster)
	defaults := base.settings()

	text := []byte("# skyagent settings. A line that starts with # shows a default.\n# skyagent.example.toml explains each key.\n\n")
	current := ""
	for i, s := range c.settings() {
		table, name := splitKey(s.key)
		if table != current {
			text, current = fmt.Appendf(text, "\n[%s]\n", table), table
		}
		value := formatValue(s.field)
		explicit := s.field == &c.Log.AccountInterval && c.Log.AccountIntervalSet
		if value == formatValue(defaults[i].field) && !explicit {
			text = append(text, "# "...)
		}
		text = fmt.Appendf(text, "%s = %s\n", name, value)
	}
	return appendPermits(appendFiles(text, c.Zones.Files), c.Geofence.Permits)
}

func formatValue(field any) string {
	switch value := reflect.ValueOf(field).Elem().Interface().(type) {
	case string:
		return strconv.Quote(value)
	case time.Duration:
		short := strings.Replace(value.String(), "m0s", "m", 1)
		return strconv.Quote(strings.Replace(short, "h0m", "h", 1))
	case solana.PublicKey:
		return strconv.Quote(value.String())
	case []string:
		items := make([]string, len(value))
		for i, item := range value {
			items[i] = strconv.Quote(item)
		}
		return "[" + strings.Join(items, ", ") + "]"
	default:
		return fmt.Sprint(value)
	}
}
