package capacity

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/promcast/promcast/internal/testing/testenv"
)

// The wanted values in this file are those of scikit-learn 1.9.1's
// SVR(gamma=0.5, epsilon=0.05, tol=1e-9), with the costs as sample weights.
func wantPredictions(t *testing.T, examples []example, at []point, want []float64) {
	t.Helper()
	model := fitSVR(examples, 0.05, 1e-3)
	for i, p := range at {
		if got := model.predict(p); math.Abs(got-want[i]) > 0.005 {
			t.Errorf("at %v: %.5f, where scikit-learn has %.5f", p, got, want[i])
		}
	}
}

func madeUpExamples(count int, cost func(i int) float64) []example {
	examples := make([]example, count)
	for i := range examples {
		at := point{2 * math.Sin(float64(i)), 2 * math.Cos(1.7*float64(i))}
		examples[i] = example{at, math.Exp(at[1]/2) - at[0]/3 + 0.2*math.Sin(37*float64(i)), cost(i)}
	}
	return examples
}

func TestSVRMatchesScikitLearn(t *testing.T) {
	at := []point{{0, 0}, {1, -1}, {-1.5, 1.8}, {0.3, 1.1}, {6, 6}}
	wantPredictions(t, madeUpExamples(120, func(int) float64 { return 1 }), at, []float64{0.86843, 0.21111, 2.869, 1.60241, 1.37395})
	wantPredictions(t, madeUpExamples(120, func(i int) float64 { return float64(1 + i%16) }), at, []float64{0.82218, 0.29112, 2.82477, 1.65285, 1.38812})
}

func TestSVRFitsDegenerateExamples(t *testing.T) {
	for _, examples := range [][]example{{{target: 2, cost: 1}}, {{target: 1, cost: 1}, {target: 2, cost: 1}, {target: 9, cost: 1}}} {
		model := fitSVR(examples, tube, fitTolerance)
		if got := model.predict(point{}); !(math.Abs(got-2) <= tube+fitTolerance) {
			t.Errorf("%v: predicted %v, want their median", examples, got)
		}
	}
}

// teaStore returns the runs at a CPU limit of 500m, from Angi2412/PodAutoscalingKubernetes.
func teaStore(t *testing.T) (samples []Sample) {
	t.Helper()
	file, err := os.Open(testenv.Data(t, "capacity/teastore.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		cell := func(column int) float64 {
			v, err := strconv.ParseFloat(row[column], 64)
			if err != nil {
				t.Fatal(err)
			}
			return v
		}
		if cell(6) == 500 {
			samples = append(samples, Sample{Time: time.Unix(0, 0), Load: cell(0), Replicas: cell(1), Latency: cell(2)})
		}
	}
	return samples
}

func TestSVRMatchesScikitLearnOnTeaStore(t *testing.T) {
	var examples []example
	for _, s := range teaStore(t) {
		examples = append(examples, example{point{(s.Replicas - 3) / 1.5, (s.Load - 20) / 15}, math.Log(s.Latency), 1})
	}
	wantPredictions(t, examples, []point{{0, 0}, {-1, -1}, {1, 1}, {1, -1}}, []float64{7.33281, 6.81514, 7.25942, 5.97241})
}

func TestLatencyModelPredictsUnseenTeaStoreRuns(t *testing.T) {
	const objective, perRun = 1500, 25
	var seen history
	var unseen []Sample
	for i, s := range teaStore(t) {
		if i/perRun%5 == 4 {
			unseen = append(unseen, s)
		} else {
			seen.add(s)
		}
	}
	model := fitLatency(seen.cells, objective)
	var predicted, measured []float64
	right := 0
	for _, s := range unseen {
		if latency := model.predict(s.Load, s.Replicas); !math.IsNaN(latency) {
			predicted, measured = append(predicted, math.Log(latency)), append(measured, math.Log(s.Latency))
			if (latency < objective) == (s.Latency < objective) {
				right++
			}
		}
	}
	rSquared := stat.RSquaredFrom(predicted, measured, nil)
	t.Logf("answered %d of %d, %d on the right side of the objective; R² of log latency %.2f", len(predicted), len(unseen), right, rSquared)
	if len(predicted) < len(unseen)*9/10 || right < len(predicted)*8/10 || rSquared < 0.6 {
		t.Error("that is too poor")
	}
}

// BenchmarkLargestFit is as many cells as a series keeps, with noise that makes most of them support vectors.
func BenchmarkLargestFit(b *testing.B) {
	examples := madeUpExamples(mostCells, func(int) float64 { return cellMemory })
	for b.Loop() {
		fitSVR(examples, tube, fitTolerance)
	}
}
