package exposition

import (
	"strings"

	"github.com/prometheus/common/model"
)

// These are not reserved, since a source's label of such a name must stay as it is in the other families.
const (
	EventLabel  = "event"
	WindowLabel = "window"
)

// Without frees a label's name in one of LabelTexts, by prefixing the label that has it.
// A name that was prefixed already is prefixed again, so no two texts become one.
func Without(text, name string) string {
	if !strings.Contains(text, name+"=") {
		return text
	}
	var out strings.Builder
	for i, quoted := 0, false; i < len(text); i++ {
		out.WriteByte(text[i])
		switch {
		case text[i] == '\\':
			i++
			out.WriteByte(text[i])
		case text[i] == '"':
			quoted = !quoted
		case text[i] == ',' && !quoted:
			bare := text[i+1:]
			for strings.HasPrefix(bare, model.ExportedLabelPrefix) {
				bare = bare[len(model.ExportedLabelPrefix):]
			}
			if strings.HasPrefix(bare, name+"=") {
				out.WriteString(model.ExportedLabelPrefix)
			}
		}
	}
	return out.String()
}
