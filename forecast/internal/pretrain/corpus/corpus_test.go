package corpus_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/promcast/promcast/forecast/internal/pretrain/corpus"
)

func load(t *testing.T, series string) ([]corpus.Series, error) {
	folder := t.TempDir()
	if err := os.CopyFS(folder, fstest.MapFS{
		"shop/load.csv": {Data: []byte("timestamp,value\n" + series)},
		"windows.csv":   {Data: []byte("trace,kind,first,last\nshop/load,labelled,0,9000\nshop/load,incident,660,720\nshop/gone,incident,1,2\n")},
	}); err != nil {
		t.Fatal(err)
	}
	return corpus.Load(folder)
}

func TestLoadPlacesValuesAndWindowsOnTheGrid(t *testing.T) {
	all, err := load(t, "600,1\n660,2\n780,4\n")
	if got, want := fmt.Sprint(all), "[{shop load 10 60 [1 2 NaN 4] [{0 3}] [{1 2}]}]"; err != nil || got != want {
		t.Errorf("got %s and %v, want %s", got, err, want)
	}
}

func TestLoadNamesWhatIsWrong(t *testing.T) {
	for series, want := range map[string]string{
		"":                        "two or more rows",
		"660,1\n600,2\n":          "in order of time",
		"600,1\n660,many\n":       "shop/load.csv: row 3",
		"0,1\n1,1\n999999999,1\n": "spans more than",
	} {
		if _, err := load(t, series); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want an error with %q", series, err, want)
		}
	}
}
