package exposition

import "testing"

func TestWithoutRenamesOnlyTheLabel(t *testing.T) {
	const text = `forecast="f",a="\",window=",exported_window="1",my_window="2",window="3"`
	if got, want := Without(text, "window"), `forecast="f",a="\",window=",exported_exported_window="1",my_window="2",exported_window="3"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
