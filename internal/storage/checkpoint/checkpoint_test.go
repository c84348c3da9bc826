package checkpoint

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func producerOf(records ...string) Producer {
	return func(put func([]byte) error) error {
		for _, record := range records {
			if err := put([]byte(record)); err != nil {
				return err
			}
		}
		return nil
	}
}

func encoded(t testing.TB, records ...string) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := Encode(&file, producerOf(records...)); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func decoded(file []byte) (records []string, err error) {
	err = Decode(bytes.NewReader(file), int64(len(file)), func(record []byte) error {
		records = append(records, string(record))
		return nil
	})
	return records, err
}

func TestEveryDamageIsNoticed(t *testing.T) {
	file := encoded(t, "one", "two")
	if records, err := decoded(file); err != nil || !slices.Equal(records, []string{"one", "two"}) {
		t.Fatalf("got %q, %v", records, err)
	}
	const head, frame = 12, 11
	damaged := [][]byte{
		append(slices.Clone(file), 0),
		slices.Concat(file[:head], file[head+frame:]),
		slices.Concat(file[:head], file[head+frame:head+2*frame], file[head:head+frame], file[head+2*frame:]),
	}
	for i := range file {
		damaged = append(damaged, file[:i])
		for bit := range 8 {
			flipped := slices.Clone(file)
			flipped[i] ^= 1 << bit
			damaged = append(damaged, flipped)
		}
	}
	for _, file := range damaged {
		if _, err := decoded(file); err == nil {
			t.Errorf("%q passes", file)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(encoded(f))
	f.Add(encoded(f, "one", strings.Repeat("two", 100)))
	f.Fuzz(func(t *testing.T, file []byte) {
		if records, err := decoded(file); err == nil && !bytes.Equal(encoded(t, records...), file) {
			t.Errorf("%q passes, but is not what its records give", file)
		}
	})
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	store, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return store
}

func TestFailedWriteLeavesThePreviousFile(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir)
	const name = "../a b"
	if _, err := store.Read(name, nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before any write: %v", err)
	}
	if size, err := store.Write(name, producerOf("old")); err != nil || size != int64(len(encoded(t, "old"))) {
		t.Fatalf("wrote %d bytes: %v", size, err)
	}
	if _, err := store.Write(name, producerOf(strings.Repeat("new", bufferBytes), "")); err == nil {
		t.Error("an empty record was written")
	}
	var got string
	if _, err := store.Read(name, func(record []byte) error { got += string(record); return nil }); err != nil || got != "old" {
		t.Errorf("read %q, %v", got, err)
	}
	if files, _ := filepath.Glob(filepath.Join(dir, "*")); !slices.Equal(files, []string{store.Path(name), filepath.Join(dir, "lock")}) {
		t.Errorf("the directory holds %q", files)
	}
}

func TestOpenLocksAndClearsPartialFiles(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir)
	partial := filepath.Join(dir, "f"+suffix+".tmp")
	if err := os.WriteFile(partial, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "locked by another promcast") {
		t.Errorf("a second Open gave %v", err)
	}
	if _, err := os.Stat(partial); err != nil {
		t.Errorf("the refused Open disturbed a write: %v", err)
	}
	first.Close()
	open(t, dir)
	if _, err := os.Stat(partial); err == nil {
		t.Error("the partial file is still there")
	}
}
