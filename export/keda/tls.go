package keda

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

func transportCredentials(options Options) (credentials.TransportCredentials, error) {
	if options.CertFile == "" && options.KeyFile == "" && options.ClientCAFile == "" {
		return insecure.NewCredentials(), nil
	}
	if options.CertFile == "" || options.KeyFile == "" {
		return nil, errors.New("TLS for the KEDA scaler needs both a certificate file and a key file")
	}
	first, err := loadTLS(options)
	if err != nil {
		return nil, err
	}
	var lastGood atomic.Pointer[tls.Config]
	lastGood.Store(first)
	// Connections are few and long-lived, so reading the files for each is cheap.
	reload := func(*tls.ClientHelloInfo) (*tls.Config, error) {
		if fresh, err := loadTLS(options); err != nil {
			options.Logger.Warn("Keeping the KEDA scaler's earlier certificates", "err", err)
		} else {
			lastGood.Store(fresh)
		}
		return lastGood.Load(), nil
	}
	return credentials.NewTLS(&tls.Config{MinVersion: tls.VersionTLS12, GetConfigForClient: reload}), nil
}

func loadTLS(options Options) (*tls.Config, error) {
	certificate, err := tls.LoadX509KeyPair(options.CertFile, options.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("loading the KEDA scaler's certificate %s and key %s: %w", options.CertFile, options.KeyFile, err)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{certificate}}
	if options.ClientCAFile == "" {
		return config, nil
	}
	authorities, err := os.ReadFile(options.ClientCAFile)
	if err != nil {
		return nil, fmt.Errorf("loading the KEDA scaler's client CA: %w", err)
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("the KEDA scaler's client CA file %s holds no PEM certificate", options.ClientCAFile)
	}
	return config, nil
}
