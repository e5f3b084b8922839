package keys

import (
	"os"
	"strings"
	"testing"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

func signedSample(t *testing.T, sample string) *config.Config {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(sample)); err != nil {
		t.Fatal(err)
	}
	c := group(t, dir, "")
	c.Group.FaultModel = "signed"
	return c
}

func identity(c *config.Config, id string) wire.Identity {
	return wire.Identity{Ring: wire.NewRing(must(must(Load(c, id)).FrameKeys(c))...)}
}

func TestAGroupThatTurnsToSignaturesKeepsItsKeysAndGainsMore(t *testing.T) {
	c := signedSample(t, "testdata/v1")
	before := must(Load(c, "r1"))
	if _, err := before.FrameKeys(c); err == nil || !strings.Contains(err.Error(), "lacks the signing keys") {
		t.Fatal(err)
	}
	must(Ensure(c, sampled))
	if after := must(Load(c, "r1")); string(after.Newest().Shared["r2"]) != string(before.Newest().Shared["r2"]) {
		t.Error("a shared key has changed")
	}
	if voter := must(Load(c, config.VoterID)); voter.Newest().Signing != nil {
		t.Error("the voter can sign")
	}
	if stored, made := must(os.ReadFile("testdata/v1-signed/keys/r1.json")), must(os.ReadFile(Path(c, "r1"))); string(stored) != string(made) {
		t.Errorf("other keys were derived than those of the stored sample:\n%s", made)
	}
}

func TestASignatureIsGoodForItsSignerPeriodGroupAndTextOnly(t *testing.T) {
	c := signedSample(t, "testdata/v1-signed")
	r1, r2, text := identity(c, "r1"), identity(c, "r2"), []byte("text")
	elsewhere := r2
	elsewhere.Group++
	// The sample has two generations, of which the second is in force at the last period.
	for _, period := range []int64{1, 1 << 40} {
		signature := r1.Sign(period, text)
		if !r2.Verify(period, 0, text, signature) {
			t.Errorf("period %d: a true signature is refused", period)
		}
		for what, believed := range map[string]bool{
			"signer": r2.Verify(period, 2, text, signature), "unknown signer": r2.Verify(period, 9, text, signature),
			"period": r2.Verify(period+1, 0, text, signature), "group": elsewhere.Verify(period, 0, text, signature),
			"text": r2.Verify(period, 0, []byte("test"), signature), "length": r2.Verify(period, 0, text, signature[1:]),
		} {
			if believed {
				t.Errorf("period %d: it passes with another %s", period, what)
			}
		}
	}
}
