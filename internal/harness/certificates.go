package harness

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"testing"
	"time"
)

// Certificates writes a private CA as ca.pem into a new folder, and returns that.
// Beside it are server.pem, for loopback, and client.pem, each with its .key.
func Certificates(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	var ca *x509.Certificate
	var caKey *ecdsa.PrivateKey
	for _, name := range []string{"ca", "server", "client"} {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if err != nil {
			t.Fatal(err)
		}
		template := &x509.Certificate{
			Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
			IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, BasicConstraintsValid: true, IsCA: ca == nil,
		}
		if ca == nil {
			template.KeyUsage, ca, caKey = x509.KeyUsageCertSign, template, key
		}
		certificate, certificateErr := x509.CreateCertificate(rand.Reader, template, ca, &key.PublicKey, caKey)
		private, err := x509.MarshalPKCS8PrivateKey(key)
		if err := errors.Join(certificateErr, err); err != nil {
			t.Fatal(err)
		}
		WriteFile(t, dir, name+".pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
		WriteFile(t, dir, name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	}
	return dir
}
