package testenv

import "flag"

// SeedRapid makes property tests repeat themselves, unless -rapid.seed is given.
func SeedRapid() {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		_ = seed.Set("1") // a number always parses
	}
}
