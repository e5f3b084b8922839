package overrides

import (
	"crypto/ed25519"
	"encoding/base64"
	"os"
	"slices"
	"testing"
)

func TestVersion1RecordOpensAndNoChangedOneDoes(t *testing.T) {
	root, _ := base64.StdEncoding.DecodeString("ec5Bag/0o9p6OPs3igx/TD4MjChYsesUD2/K4OIcYhc=")
	signed, err := os.ReadFile("testdata/v1.orders")
	if err != nil {
		t.Fatal(err)
	}
	record, err := Open(string(signed), root)
	first, second := record.Loops["level1"], record.Loops["level2"]
	setpoint, _ := first.SetpointFor(12.4)
	if kp, _ := first.GainFor("kp", 1.5); err != nil || setpoint != 13 || kp != 2 || *second.Manual != 3.5 || second.Start.IsZero() {
		t.Fatalf("%+v, %v", record, err)
	}
	for i := range signed {
		changed := slices.Clone(signed)
		if changed[i] ^= 1; i%3 == 0 {
			if _, err := Open(string(changed), root); err == nil {
				t.Fatalf("it opens with byte %d changed", i)
			}
		}
	}
}

func key(seed byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(slices.Repeat([]byte{seed}, ed25519.SeedSize))
}

func TestARetiredKeyCanNeverOutrankItsSuccessor(t *testing.T) {
	root, stolen, fresh := key(0).Public().(ed25519.PublicKey), Certify(key(0), 0, key(1)), Certify(key(0), 1, key(2))
	revision, _ := fresh.Next(Record{Revision: 7})
	inForce, _ := fresh.Sign(Record{Revision: revision})
	promoted := stolen
	promoted.Certificate.Generation = 2
	for signer, attempt := range map[*Signer]int64{&stolen: revision + 1, new(stolen): revision - 2, &promoted: 2*revisionsPerKey + 1} {
		offered, _ := signer.Sign(Record{Revision: attempt})
		if newer, _ := Newer(inForce, offered, root); newer != inForce {
			t.Errorf("revision %d took over", attempt)
		}
	}
	if _, err := stolen.Next(Record{Revision: revision}); err == nil {
		t.Error("the holder of the old key is not told")
	}
}
