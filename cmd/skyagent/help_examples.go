package main

// helpEntry places a command in the help. It needs no examples if the command brings its own.
type helpEntry struct {
	name     string
	examples []string
}

func listed(name string, examples ...string) helpEntry { return helpEntry{name, examples} }

const firstSteps = `  skyagent demo
  sudo skyagent init --serial SKY-001 --zones finland.geojson
  sudo skyagent doctor
  sudo skyagent status --watch`

// audiences holds every command, in the order in which the help lists them.
var audiences = []struct {
	heading  string
	commands []helpEntry
}{
	{"For the pilot", []helpEntry{
		listed("doctor", "sudo skyagent doctor", "sudo skyagent doctor SKY-001 --airdrop", "sudo skyagent doctor --bundle"),
		listed("status", "sudo skyagent status", "sudo skyagent status --watch", "sudo skyagent status SKY-001 --watch --json"),
		listed("zones check"),
		listed("replay"),
		listed("demo", "skyagent demo", "skyagent demo --serve", "skyagent demo --endpoint tcp:127.0.0.1:5762"),
	}},
	{"For the operator", []helpEntry{
		listed("init"),
		listed("run", "skyagent run --config skyagent.toml", "sudo skyagent run --check"),
		listed("zones sync", "sudo skyagent zones sync"),
		listed("zones list", "sudo skyagent zones list"),
		listed("zones export", "sudo skyagent zones export --out zones.geojson", "sudo skyagent zones export --out zones.kmz"),
		listed("flights list", "sudo skyagent flights list"),
		listed("flights export", "sudo skyagent flights export last --out flight.skyrec", "sudo skyagent flights export last --out flight.kml"),
		listed("flights recover", "skyagent flights recover --owner ADDRESS --rpc URL --out recovered"),
		listed("identity accept", "sudo skyagent identity accept"),
		listed("identity rename", "sudo skyagent identity rename SKY-002"),
		listed("identity new-key", "sudo skyagent identity new-key --serial SKY-002"),
		listed("fleet status", "skyagent fleet status --roster fleet.csv --rpc URL"),
		listed("fleet fund", "skyagent fleet fund --roster fleet.csv --level 0.5 --keypair treasury.json --dry-run"),
		listed("fleet export", "skyagent fleet export --roster fleet.csv --from 2026-05-01 --to 2026-05-31 --out may"),
		listed("fleet serve", "skyagent fleet serve --roster fleet.csv --rpc URL"),
	}},
	{"For an inspector", []helpEntry{
		listed("verify"),
		listed("flights report"),
		listed("inspect", "skyagent inspect ADDRESS --rpc URL"),
		listed("address zone", "skyagent address zone 'Airport#2'"),
		listed("address log", "skyagent address log --serial SKY-001 --owner ADDRESS --time 2026-05-01T09:00:00Z"),
		listed("address authority", "skyagent address authority"),
	}},
	{"For the authority", []helpEntry{
		listed("zones import"),
		listed("zones delete", "skyagent zones delete Airport --dry-run", "skyagent zones delete Airport --keypair authority.json"),
		listed("zones prune", "skyagent zones prune --dry-run", "skyagent zones prune --keypair authority.json"),
		listed("authority show", "skyagent authority show"),
		listed("authority set", "skyagent authority set --keypair authority.json --dry-run"),
	}},
	{"For anyone", []helpEntry{
		listed("help", "skyagent help zones check"),
		listed("version", "skyagent version", "skyagent --version"),
		listed("completion"),
		listed("completion bash", "skyagent completion bash > ~/.local/share/bash-completion/completions/skyagent"),
		listed("completion zsh", `skyagent completion zsh > "${fpath[1]}/_skyagent"`),
		listed("completion fish", "skyagent completion fish > ~/.config/fish/completions/skyagent.fish"),
		listed("completion powershell", "skyagent completion powershell > skyagent.ps1"),
	}},
}
