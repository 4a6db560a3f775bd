package e2e

import (
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/platform/keyfile"
	"skyagent/internal/sim/testenv"
)

// shell runs a script in dir, as a user would paste it.
func shell(t *testing.T, dir, script string) (output string, code int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", script)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "SUDO_USER=", "PATH="+filepath.Dir(testenv.Binary(t))+":"+os.Getenv("PATH"))
	text, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return string(text), cmd.ProcessState.ExitCode()
}

func mustShell(t *testing.T, dir, script string) string {
	t.Helper()
	output, code := shell(t, dir, script)
	if code != 0 {
		t.Fatalf("%s: exit %d\n%s", script, code, output)
	}
	return output
}

func contentsOf(t *testing.T, dir string) map[string]string {
	contents := map[string]string{}
	must(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		text, _ := os.ReadFile(path) // a folder has none
		contents[path] = string(text)
		return err
	}))
	return contents
}

func addressIn(t *testing.T, keyPath string) string {
	t.Helper()
	key, err := keyfile.Load(keyPath)
	must(t, err)
	return key.PublicKey().String()
}

const (
	initFirst  = "skyagent init --cluster localnet --serial SKY-001 --config a.toml --state-dir a"
	initSecond = `skyagent init --cluster localnet --serial "it's 2" --config b.toml --rpc http://127.0.0.1:1/SECRET --state-dir `
	forgetNote = "; rm a/key.json.serial"
)

// withRelease puts a released state folder and its key in dir, as "released".
func withRelease(t *testing.T) string {
	dir := t.TempDir()
	unpackRelease(t, dir, "b7b1aa4")
	mustShell(t, dir, "mv state released; mv key.json released")
	return dir
}

func TestInitRefusesAnotherSerialsKeyWithFixesThatWork(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ before, stateDir string }{
		"the same folder":                     {initFirst, "a"},
		"a copied folder":                     {initFirst + "; mkdir far; cp -r a far/b", "far/b"},
		"a key copied alone":                  {initFirst + "; mkdir b; cp a/key.json b", "b"},
		"a key copied alone, with no config":  {initFirst + "; mkdir b; cp a/key.json b; rm a.toml", "b"},
		"a deleted config":                    {initFirst + "; rm a.toml", "a"},
		"an old key that has not flown":       {initFirst + forgetNote, "a"},
		"an old key copied far":               {initFirst + forgetNote + "; mkdir -p far/b; cp a/key.json far/b", "far/b"},
		"a released folder":                   {"mv released a", "a"},
		"a key copied from a released folder": {"mkdir b; cp released/key.json b", "b"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for fix, keepsKey := range []bool{false, true} {
				dir := withRelease(t)
				mustShell(t, dir, c.before)
				address, before := addressIn(t, filepath.Join(dir, c.stateDir, "key.json")), contentsOf(t, dir)
				refusal, code := shell(t, dir, initSecond+c.stateDir)
				fixes := regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(refusal, -1)
				if code != 1 || len(fixes) != 2 || !containsAll(refusal, `"SKY-001"`, `"it's 2"`) || strings.Contains(refusal, "SECRET") || !maps.Equal(before, contentsOf(t, dir)) {
					t.Fatalf("exit %d: %s", code, refusal)
				}
				if strings.HasPrefix(fixes[fix][1], "--") { // a flag to add
					fixes[fix][1] = initSecond + c.stateDir + " " + fixes[fix][1]
				}
				mustShell(t, dir, fixes[fix][1])
				configs := config.LoadAll(dir)
				path := configs.Find(func(c *config.Config) bool { return c.Serial == "it's 2" })
				if path == "" || (addressIn(t, configs[path].Keypair) == address) != keepsKey {
					t.Fatalf("after %s: %v", fixes[fix][1], configs)
				}
				if status, _ := shell(t, dir, "skyagent status --json --config "+filepath.Base(path)); !strings.Contains(status, "not_running") || strings.Contains(status, "key_reused") {
					t.Errorf("after %s: %s", fixes[fix][1], status)
				}
				after := contentsOf(t, dir)
				for path, text := range before {
					if name := filepath.Base(path); (name == "key.json" || name == "flights.db") && after[path] != text {
						t.Errorf("%s changed %s", fixes[fix][1], path)
					}
				}
			}
		})
	}
}

func TestInitKeepsAKeyThatIsNoOtherSerials(t *testing.T) {
	t.Parallel()
	for name, before := range map[string]string{
		"the same serial again":          initFirst + "; rm a.toml",
		"interrupted before the note":    initFirst + forgetNote + "; rm a.toml",
		"a released folder":              "mv released a",
		"with a damaged record":          "mv released a; echo x >a/flights.db",
		"a key from solana-keygen":       "mkdir a; mv released/key.json a",
		"brought in place of another":    "skyagent init --cluster localnet --serial X --config x.toml --state-dir a; rm x.toml; mv released/key.json a",
		"beside a config of that serial": initFirst + forgetNote + "; mv a.toml old.toml",
	} {
		dir := withRelease(t)
		mustShell(t, dir, before)
		address := addressIn(t, filepath.Join(dir, "a/key.json"))
		if output, code := shell(t, dir, initFirst); code != 0 || !containsAll(output, "Kept", address) {
			t.Errorf("%s: %s", name, output)
		}
	}
}

func TestNothingTakesAFolderOrKeyThatAnotherConfigUses(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ before, refused, want string }{
		{"; mv a/key.json .", initSecond + "a", "state folder"},
		{"", initSecond + "a --rename-from SKY-001", "identity rename"},
		{"; rm a.toml", initSecond + "a --rename-from SKY-009", "--rename-from SKY-001"},
		{"", initSecond + "empty --rename-from SKY-001", "no key to rename"},
		{"; sed s/SKY-001/B/ a.toml >b.toml", "skyagent identity new-key --config b.toml", "a.toml"},
		{"", "skyagent identity new-key --config a.toml --serial " + strings.Repeat("x", 33), "serial"},
		{"", "skyagent identity rename --config a.toml ''", "serial"},
	} {
		dir := t.TempDir()
		mustShell(t, dir, initFirst+c.before)
		before := contentsOf(t, dir)
		if output, code := shell(t, dir, c.refused); code == 0 || !strings.Contains(output, c.want) || !maps.Equal(before, contentsOf(t, dir)) {
			t.Errorf("%s: exit %d: %s", c.refused, code, output)
		}
	}
}
