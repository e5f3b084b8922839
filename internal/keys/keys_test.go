package keys

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
)

// sampled is a time at which the stored sample's rotation is still to come.
var sampled = time.Date(2026, time.December, 18, 22, 0, 0, 0, time.UTC)

func group(t *testing.T, dir, more string) *config.Config {
	t.Helper()
	text := "{plant: heater, data_dir: ., replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4" + more + "}]}"
	c, err := config.Parse(filepath.Join(dir, "b.yaml"), files.Text{Content: text}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestVersion1FilesOpenAndDeriveTheSameKeysAgain(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/v1")); err != nil {
		t.Fatal(err)
	}
	c := group(t, dir, "")
	for _, path := range must(Generate(c, sampled)) {
		if _, err := os.Stat(filepath.Join("testdata/v1/keys", filepath.Base(path))); err == nil {
			t.Errorf("%s was changed", filepath.Base(path))
		}
	}
	r1, r2, operator := must(Load(c, "r1")), must(Load(c, "r2")), must(Load(c, config.OperatorID))
	if keys := must(r1.FrameKeys(c)); len(keys) != 2 || !bytes.Equal(keys[1].Shared[1], must(r2.FrameKeys(c))[1].Shared[0]) {
		t.Error("r1 and r2 share no key")
	}
	if !operator.Certificate.From(r1.Root) || !strings.HasSuffix(r1.Logins(sampled)[0].User, "r1-0") || !strings.HasSuffix(r1.Logins(sampled.Add(time.Hour))[0].User, "r1-1") {
		t.Error("the operator's key or the logins are wrong")
	}
}

func TestEachFileIsPrivateAndHoldsOnlyItsOwnKeys(t *testing.T) {
	c := group(t, t.TempDir(), "")
	for _, path := range append(must(Generate(c, sampled)), Dir(c)) {
		if mode := must(os.Stat(path)).Mode(); mode.Perm()&0o077 != 0 {
			t.Errorf("%s is %v", path, mode)
		}
	}
	own := string(must(os.ReadFile(Path(c, "r1"))))
	r2, master, operator := must(Load(c, "r2")).Newest(), must(Load(c, config.MasterID)), must(Load(c, config.OperatorID))
	for _, secret := range [][]byte{r2.Shared["r3"], r2.Shared["voter"], master.Secret, master.Newest().Secret, operator.Secret} {
		if len(secret) != keySize || strings.Contains(own, base64.StdEncoding.EncodeToString(secret)) {
			t.Errorf("r1 has %x", secret)
		}
	}
	if strings.Contains(own, r2.NATSPassword) || strings.Contains(own, operator.Token) {
		t.Error("r1 has another's password")
	}
}

func TestAddingASpareKeepsTheKeysThatExist(t *testing.T) {
	dir := t.TempDir()
	before, after := group(t, dir, ""), group(t, dir, ", spares: [extra]")
	must(Ensure(before, sampled))
	old := must(Load(before, "r1"))
	if _, err := old.FrameKeys(after); !strings.Contains(fmt.Sprint(err), "no key for extra") {
		t.Error(err)
	}
	must(Ensure(after, sampled.Add(time.Hour)))
	if now := must(Load(after, "r1")); !bytes.Equal(now.Newest().Shared["r2"], old.Newest().Shared["r2"]) || now.Epoch != old.Epoch || now.Newest().Shared["extra"] == nil {
		t.Error("the keys changed")
	}
}

func TestRotationsDoNotOverlap(t *testing.T) {
	c := group(t, t.TempDir(), "")
	if _, err := Rotate(c, sampled, sampled); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("with no keys to rotate: %v", err)
	}
	must(Generate(c, sampled))
	must(Rotate(c, sampled, sampled.Add(time.Minute)))
	if _, err := Rotate(c, sampled.Add(time.Minute), sampled.Add(time.Hour)); err == nil {
		t.Error("a second one was begun")
	}
	must(Generate(c, sampled.Add(2*time.Minute)))
	if left := must(Load(c, "r1")).Generations; len(left) != 1 || left[0].Number != 1 {
		t.Errorf("left: %+v", left)
	}
}

func TestBadFilesAreNamedAndNeverOverwrittenWithAnotherGroupsKeys(t *testing.T) {
	c := group(t, t.TempDir(), "")
	must(Generate(c, sampled))
	for content, words := range map[string]string{
		"{": "is damaged", `{"version": 2}`: "upgrade Ballast", string(must(os.ReadFile(Path(c, "r2")))): "holds the keys of r2",
	} {
		if err := os.WriteFile(Path(c, "r1"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(c, "r1"); !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("want %q, got %v", words, err)
		}
	}
	if err := os.Remove(Path(c, config.MasterID)); err != nil {
		t.Fatal(err)
	}
	if written, err := Generate(c, sampled); len(written) > 0 || !strings.Contains(fmt.Sprint(err), "no master.json") {
		t.Error(written, err)
	}
}
