package health

import "testing"

func TestAStrangersTextIsNotMadeIntoACommandThatHarms(t *testing.T) {
	board := Board{Shell: Shell{Config: "/etc/skyagent/S.toml", Serial: "S", Unit: "skyagent@S", Sudo: true}}
	for _, text := range []string{
		"'skyagent identity new-key'", "`skyagent identity rename {serial}`", "'skyagent zones prune --yes'",
		"'skyagent authority set --keypair key --yes'", "'skyagent doctor --airdrop'", "{stop} {command}",
	} {
		if board.Set(UploadFailed, "the endpoint says %s", text); board.Problems()[0].Message != "the endpoint says "+text {
			t.Errorf("got %s", board.Problems()[0].Message)
		}
	}
	if board.Set(UploadFailed, "see 'skyagent flights list'"); board.Problems()[0].Message != "see `sudo skyagent flights list --config /etc/skyagent/S.toml`" {
		t.Errorf("got %s", board.Problems()[0].Message)
	}
}
