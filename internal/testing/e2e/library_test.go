package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	pb "github.com/kedacore/keda/v2/pkg/scalers/externalscaler"

	"github.com/promcast/promcast/internal/testing/kedatest"
	"github.com/promcast/promcast/internal/testing/promtest"
	"github.com/promcast/promcast/internal/testing/testenv"
)

// TestLibraryExample builds the example in a module of its own, which cannot import anything internal.
func TestLibraryExample(t *testing.T) {
	t.Parallel()
	const module = "github.com/promcast/promcast"
	repository, err := filepath.Abs(inRepository("."))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	requirements := strings.Replace(readFile(t, inRepository("go.mod")), module, "example.com/outside", 1)
	writeFile(t, filepath.Join(dir, "go.mod"), fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", requirements, module, repository))
	writeFile(t, filepath.Join(dir, "go.sum"), readFile(t, inRepository("go.sum")))
	writeFile(t, filepath.Join(dir, "main.go"), example(t, "library/main.go"))
	output(t, "go", "build", "-C", dir, "-buildvcs=false", "-ldflags=-s -w", "-o", "outside", ".")

	web, scaler := testenv.FreeAddress(t), testenv.FreeAddress(t)
	promtest.Run(t, filepath.Join(dir, "outside"), "-web", web, "-grpc", scaler).WaitFor("http://" + web + "/metrics")
	client := kedatest.Connect(t, scaler)
	ref := &pb.ScaledObjectRef{ScalerMetadata: map[string]string{"forecast": "requests", "selector": `{service="cart"}`}}
	promtest.Eventually(t, func() error {
		got, err := kedatest.Evaluate(t.Context(), client, ref)
		if err != nil || got.Target != 100 || math.Abs(got.Value-520) > 330 || !got.Active {
			return fmt.Errorf("KEDA gets %+v, %w", got, err)
		}
		scrape, err := promtest.Get("http://" + web + "/metrics")
		if want := fmt.Sprintf(`forecast_demand{forecast="requests",service="cart"} %g`, got.Value); !strings.Contains(scrape, want) {
			return fmt.Errorf("the scrape lacks %s (%w):\n%s", want, err, scrape)
		}
		return nil
	})
}
