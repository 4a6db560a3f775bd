//go:build manual

package main

import (
	"io"
	"log"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

const manualEnd = `
Each command has a page of its own, such as **skyagent-zones-check(1)**.

# EXIT STATUS
0 if all is well, 1 if a check said no or the job failed or was interrupted, and 2 for wrong usage or a wrong config.

# ENVIRONMENT
**SKYAGENT_CONFIG** names the config, if **--config** does not.

**NO_COLOR**, if not empty, turns colour off. So does **TERM=dumb**.

# FILES
**/etc/skyagent/SERIAL.toml** is a drone's config.

**/var/lib/skyagent/SERIAL/** holds its key, zones and flights.

**/usr/share/doc/skyagent/README.md** leads to the whole manual.
`

// With the tag "manual", the program writes its man pages into a folder. The tag keeps a Markdown parser out of the daemon.
func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run -tags manual ./cmd/skyagent DIR")
	}
	root := newRootCommand(io.Discard, io.Discard)
	commands := regexp.MustCompile(`(?m)^(\S.*):$`).ReplaceAllString(commandsByAudience(root), "## $1\n")
	commands = regexp.MustCompile(`(?m)^  ([a-z -]+?) +([A-Z].*)$`).ReplaceAllString(commands, "**$1**\n: $2\n")
	overview := root.Short + ".\n" + commands + manualEnd
	plain := strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`, "[", `\[`).Replace // or Markdown would eat them
	eachCommand(root, func(cmd *cobra.Command) {
		if cmd.DisableAutoGenTag = true; !strings.HasPrefix(commandName(cmd), "completion") { // whose text is Markdown
			cmd.Long = plain(cmd.Long)
		}
		cmd.InitDefaultHelpFlag()
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			flag.Usage = "\n> " + plain(strings.ReplaceAll(flag.Usage, "`", "")) // a quotation, which is indented under its flag
		})
	})
	root.Long, root.Use = overview, "skyagent COMMAND"
	if err := doc.GenManTree(root, &doc.GenManHeader{Source: "skyagent " + buildVersion(), Manual: "skyagent manual"}, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
