package check

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/promcast/promcast/internal/config"
)

func TestExamplesPassWithoutWarnings(t *testing.T) {
	paths, err := filepath.Glob("../../examples/config/*.yml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no examples: %v", err)
	}
	for _, path := range paths {
		c, err := config.Load(path)
		if err != nil {
			t.Error(err)
			continue
		}
		var out strings.Builder
		if err := Files(&out, c); err != nil || !strings.Contains(out.String(), " 0 warnings") {
			t.Errorf("%s: %v\n%s", path, err, &out)
		}
	}
}
