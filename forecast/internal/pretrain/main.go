// Pretrain rebuilds the weights of the networks that promcast embeds. Run it
// from the root of the repository:
//
//	go run ./forecast/internal/pretrain --corpus DIR
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
	"github.com/promcast/promcast/forecast/internal/pretrain/detector"
	"github.com/promcast/promcast/forecast/internal/pretrain/forecaster"
)

// network is one file of weights, and the way to train it.
type network struct {
	file  string // from the root of the repository
	train func(recorded []corpus.Series, seed uint64, progress io.Writer) ([]byte, error)
}

var networks = map[string]network{
	"forecaster": {"forecast/internal/auto/weights.bin", forecaster.Shipped.Train},
	"detector":   {"forecast/internal/anomaly/weights.bin", detector.Train},
}

func main() {
	log.SetFlags(0)
	names := slices.Sorted(maps.Keys(networks))
	folder := flag.String("corpus", "", "a folder of real series, as SOURCE/NAME.csv.gz; without it, only made-up series are used")
	only := flag.String("network", "", "train only this network: "+strings.Join(names, " or "))
	seed := flag.Uint64("seed", 1, "the seed of all random choices")
	flag.Parse()
	if *only != "" {
		names = []string{*only}
	}
	if err := rebuild(names, *folder, *seed); err != nil {
		log.Fatal(err)
	}
}

func rebuild(names []string, folder string, seed uint64) (err error) {
	for _, name := range names {
		if _, ok := networks[name]; !ok {
			return fmt.Errorf("there is no network %q", name)
		}
		if _, err := os.Stat(networks[name].file); err != nil {
			return fmt.Errorf("run this from the root of the repository: %w", err)
		}
	}
	var recorded []corpus.Series
	if folder != "" {
		if recorded, err = corpus.Load(folder); err != nil {
			return err
		}
	}
	for _, name := range names {
		weights, err := networks[name].train(recorded, seed, os.Stderr)
		if err != nil {
			return fmt.Errorf("training %s: %w", name, err)
		}
		if err := os.WriteFile(networks[name].file, weights, 0o644); err != nil {
			return err
		}
		log.Printf("wrote %s", networks[name].file)
	}
	return nil
}
