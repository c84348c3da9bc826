package capacity

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"

	"github.com/promcast/promcast/internal/scaling/ppo"
	"github.com/promcast/promcast/internal/storage/codec"
)

const (
	policyFormat = "promcast-ppo-policy"
	// policyVersion covers the layout of the weights and the meaning of a Choice.
	policyVersion  = 1
	maxPolicyBytes = 1 << 20
)

// Policy is a trained way of correcting the estimate. It is safe for concurrent use.
type Policy struct {
	network *ppo.Network
	// trainedOn tells a reader of the file where it came from.
	trainedOn string
}

// NewPolicy takes a network of StateSize inputs and Actions outputs.
func NewPolicy(network *ppo.Network, trainedOn string) *Policy { return &Policy{network, trainedOn} }

// policyFile is JSON, so that it can live in a ConfigMap.
type policyFile struct {
	Format    string `json:"format"`
	Version   int    `json:"version"`
	TrainedOn string `json:"trained_on"`
	CRC32     string `json:"crc32"`
	Weights   []byte `json:"weights"`
}

func checksum(weights []byte) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE(weights)) }

// File returns the content of the policy's file.
func (p *Policy) File() ([]byte, error) {
	saver := codec.Saver(nil)
	p.network.State(saver)
	weights := saver.Buffer()
	text, err := json.MarshalIndent(policyFile{policyFormat, policyVersion, p.trainedOn, checksum(weights), weights}, "", "  ")
	return append(text, '\n'), err
}

// ReadPolicyFile loads and checks what File gave.
func ReadPolicyFile(path string) (*Policy, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("policy file: %w", err)
	}
	defer file.Close()
	policy, err := readPolicy(file)
	if err != nil {
		return nil, fmt.Errorf("policy file %s: %w", path, err)
	}
	return policy, nil
}

func readPolicy(r io.Reader) (*Policy, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxPolicyBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxPolicyBytes {
		return nil, fmt.Errorf("larger than the limit of %d bytes", maxPolicyBytes)
	}
	var file policyFile
	err = json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &file)
	switch {
	case file.Format == policyFormat && file.Version != policyVersion && file.Version != 0:
		return nil, fmt.Errorf("version %d, where this promcast reads version %d", file.Version, policyVersion)
	case err != nil:
		return nil, fmt.Errorf("not the UTF-8 JSON that promcast train-policy writes: %w", err)
	case file.Format != policyFormat || file.Version == 0:
		return nil, fmt.Errorf("lacks the format %q or its version; promcast train-policy writes such a file", policyFormat)
	case file.CRC32 != checksum(file.Weights):
		return nil, errors.New("damaged: the weights do not match their checksum")
	}
	network, loader := ppo.NewNetwork(StateSize, Actions, 0), codec.Loader(file.Weights)
	if network.State(loader); len(loader.Buffer()) > 0 {
		loader.Fail(errors.New("there are too many"))
	}
	if err := loader.Err(); err != nil {
		return nil, fmt.Errorf("unusable weights: %w", err)
	}
	return NewPolicy(network, file.TrainedOn), nil
}
