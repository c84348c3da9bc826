package codec

import (
	"math"
	"reflect"
	"testing"
)

type sample struct {
	count, slot int
	index       int64
	flag        bool
	number      float64
	singles     [2]float32
	words       [2]uint16
	list        []float64
	text        string
}

func (s *sample) state(c *Codec) {
	c.Int(&s.count)
	c.Bounded(&s.slot, 9)
	c.Index(&s.index)
	c.Bool(&s.flag)
	c.Float(&s.number)
	c.Floats32(s.singles[:])
	Words(c, s.words[:])
	Length(c, &s.list, 5)
	c.Floats(s.list)
	c.String(&s.text)
}

func TestWhatIsSavedLoadsWholeOrNotAtAll(t *testing.T) {
	want := sample{-3, 9, 1 << 30, true, math.Inf(-1), [2]float32{1, 0.1}, [2]uint16{7, 65535}, []float64{1, 2, 3}, "né"}
	saver := Saver(nil)
	want.state(saver)
	for size := range len(saver.Buffer()) + 1 {
		var got sample
		loader := Loader(saver.Buffer()[:size])
		got.state(loader)
		if whole := size == len(saver.Buffer()); whole != (loader.Err() == nil) || whole && !reflect.DeepEqual(got, want) {
			t.Errorf("from %d of %d bytes: %+v, %v", size, len(saver.Buffer()), got, loader.Err())
		}
	}
}

func TestValuesOutOfRangeAreRefused(t *testing.T) {
	for name, load := range map[string]func(*Codec){
		"an index":       func(c *Codec) { c.Bounded(new(int), 9) },
		"a flag":         func(c *Codec) { c.Bool(new(bool)) },
		"a fixed length": func(c *Codec) { c.Floats(make([]float64, 1)) },
		"a free length":  func(c *Codec) { Length(c, new([]float64), 9) },
	} {
		saver := Saver(nil)
		saver.Floats(make([]float64, 10))
		loader := Loader(saver.Buffer())
		if load(loader); loader.Err() == nil {
			t.Errorf("%s of 10 was accepted", name)
		}
	}
}
