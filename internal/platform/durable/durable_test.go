package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyWriteFileReplaces(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	path := filepath.Join(dir, "file")
	expect := func(content string, mode fs.FileMode) {
		t.Helper()
		data, readErr := os.ReadFile(path)
		info, statErr := os.Stat(path)
		entries, listErr := os.ReadDir(dir)
		if err := errors.Join(readErr, statErr, listErr); err != nil {
			t.Fatal(err)
		}
		if string(data) != content || info.Mode() != mode || len(entries) != 1 {
			t.Errorf("got %q, %v, %v; want %q, %v, one file", data, info.Mode(), entries, content, mode)
		}
	}
	if err := errors.Join(MkdirAll(dir, 0o700), CreateFile(path, []byte("first"), 0o600)); err != nil {
		t.Fatal(err)
	}
	if err := CreateFile(path, []byte("second"), 0o644); !errors.Is(err, fs.ErrExist) {
		t.Errorf("got %v, want fs.ErrExist", err)
	}
	expect("first", 0o600)
	if err := WriteFile(path, []byte("third"), 0o640); err != nil {
		t.Fatal(err)
	}
	expect("third", 0o640)
}

func TestWithoutLinksANameThatIsTakenIsStillLeftAlone(t *testing.T) {
	dir := t.TempDir()
	from, to := filepath.Join(dir, "from"), filepath.Join(dir, "to")
	for _, text := range []string{"first", "second"} {
		if err := os.WriteFile(from, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		err := renameToNew(from, to)
		if got, _ := os.ReadFile(to); string(got) != "first" || errors.Is(err, fs.ErrExist) != (text == "second") {
			t.Errorf("%s: %q, %v", text, got, err)
		}
	}
}
