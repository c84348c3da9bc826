package keda

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// transport secures the connections from KEDA and between replicas, with the same files.
//
// Replicas that share a certificate trust each other by it: the handshake proves
// that the other holds the same key. So they need no name, usage or authority
// beyond what KEDA needs.
type transport struct {
	options  Options
	lastGood atomic.Pointer[tlsFiles] // nil without TLS
}

type tlsFiles struct {
	certificate tls.Certificate
	// clientCAs and clientCAText are nil unless TLS is mutual.
	clientCAs    *x509.CertPool
	clientCAText []byte
}

func newTransport(options Options) (*transport, error) {
	t := &transport{options: options}
	if options.CertFile == "" && options.KeyFile == "" && options.ClientCAFile == "" {
		return t, nil
	}
	if options.CertFile == "" || options.KeyFile == "" {
		return nil, errors.New("TLS for the KEDA scaler needs both a certificate file and a key file")
	}
	first, err := loadTLS(options)
	t.lastGood.Store(first)
	return t, err
}

// reload is called for each connection. They are few and long-lived, so that is cheap.
func (t *transport) reload() *tlsFiles {
	if fresh, err := loadTLS(t.options); err != nil {
		t.options.Logger.Warn("Keeping the KEDA scaler's earlier certificates", "err", err)
	} else {
		t.lastGood.Store(fresh)
	}
	return t.lastGood.Load()
}

func (t *transport) forServer() credentials.TransportCredentials {
	if t.lastGood.Load() == nil {
		return insecure.NewCredentials()
	}
	configure := func(*tls.ClientHelloInfo) (*tls.Config, error) {
		files := t.reload()
		config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{files.certificate}}
		if files.clientCAs != nil {
			config.ClientAuth, config.ClientCAs = tls.RequireAnyClientCert, files.clientCAs
			config.VerifyConnection = func(state tls.ConnectionState) error {
				return files.verify(state, x509.VerifyOptions{Roots: files.clientCAs, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})
			}
		}
		return config, nil
	}
	return credentials.NewTLS(&tls.Config{MinVersion: tls.VersionTLS12, GetConfigForClient: configure})
}

func (t *transport) forPeer(host string) credentials.TransportCredentials {
	if t.lastGood.Load() == nil {
		return insecure.NewCredentials()
	}
	return credentials.NewTLS(&tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true, // VerifyConnection does it, against the files as they are now
		VerifyConnection: func(state tls.ConnectionState) error {
			files := t.reload()
			return files.verify(state, x509.VerifyOptions{DNSName: host, Roots: files.peerCAs()})
		},
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return &t.lastGood.Load().certificate, nil
		},
	})
}

// verify accepts this replica's own certificate, and any that meets the options.
func (f *tlsFiles) verify(state tls.ConnectionState, options x509.VerifyOptions) error {
	chain := state.PeerCertificates
	if len(chain) == 0 {
		return errors.New("no certificate was given")
	}
	if bytes.Equal(chain[0].Raw, f.certificate.Certificate[0]) {
		return nil
	}
	options.Intermediates = x509.NewCertPool()
	for _, issuer := range chain[1:] {
		options.Intermediates.AddCert(issuer)
	}
	_, err := chain[0].Verify(options)
	return err
}

// peerCAs are the system's authorities, those of clients, and those in the replica's own certificate file.
func (f *tlsFiles) peerCAs() *x509.CertPool {
	pool, err := x509.SystemCertPool()
	if err != nil {
		pool = x509.NewCertPool()
	}
	pool.AppendCertsFromPEM(f.clientCAText)
	for _, der := range f.certificate.Certificate[1:] {
		if issuer, err := x509.ParseCertificate(der); err == nil {
			pool.AddCert(issuer)
		}
	}
	return pool
}

func loadTLS(options Options) (*tlsFiles, error) {
	certificate, err := tls.LoadX509KeyPair(options.CertFile, options.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("loading the KEDA scaler's certificate %s and key %s: %w", options.CertFile, options.KeyFile, err)
	}
	files := &tlsFiles{certificate: certificate}
	if options.ClientCAFile == "" {
		return files, nil
	}
	if files.clientCAText, err = os.ReadFile(options.ClientCAFile); err != nil {
		return nil, fmt.Errorf("loading the KEDA scaler's client CA: %w", err)
	}
	files.clientCAs = x509.NewCertPool()
	if !files.clientCAs.AppendCertsFromPEM(files.clientCAText) {
		return nil, fmt.Errorf("the KEDA scaler's client CA file %s holds no PEM certificate", options.ClientCAFile)
	}
	return files, nil
}
