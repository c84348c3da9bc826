package teams

import (
	"bytes"
	"errors"
	"io/fs"

	"github.com/promcast/promcast/internal/storage/codec"
)

// storeName cannot be the name of a forecast.
const storeName = "_teams"

// state describes the record of a last good version.
func (d *Document) state(c *codec.Codec) {
	c.String((*string)(&d.Kind))
	c.String(&d.ID)
	c.String(&d.Name)
	c.Bytes(&d.Text)
}

func (s *Set) restore() {
	if s.Store == nil {
		return
	}
	_, err := s.Store.Read(storeName, func(record []byte) error {
		var doc Document
		c := codec.Loader(bytes.Clone(record))
		if doc.state(c); c.Err() == nil {
			s.known[doc.Key] = &known{good: version{Document: doc}}
		}
		return c.Err()
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		aside, _ := s.Store.SetAside(storeName)
		s.Logger.Error("Cannot read all last good versions of the teams' forecasts", "moved_to", aside, "err", err)
	}
}

// save tries again at the next Join if it fails.
func (s *Set) save(all []*known) {
	if s.Store == nil || !s.unsaved {
		return
	}
	_, err := s.Store.Write(storeName, func(put func([]byte) error) error {
		for _, k := range all {
			if c := codec.Saver(nil); k.good.Text != nil {
				k.good.state(c)
				if err := put(c.Buffer()); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if s.unsaved = err != nil; s.unsaved {
		s.Logger.Error("Cannot save the last good versions of the teams' forecasts", "err", err)
	}
}
