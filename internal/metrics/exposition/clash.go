package exposition

import (
	"strings"

	"github.com/prometheus/common/model"
)

// EventLabel is not reserved, since a source's label of that name must stay as it is in the other families.
const EventLabel = "event"

// Without frees a label's name in one of LabelTexts, by prefixing the label that has it.
func Without(text, name string) string {
	at := labelAt(text, name)
	if at < 0 {
		return text
	}
	free := model.ExportedLabelPrefix + name
	for labelAt(text, free) >= 0 {
		free = model.ExportedLabelPrefix + free
	}
	return text[:at] + free + text[at+len(name):]
}

// labelAt returns where a label other than the first starts, or -1.
func labelAt(text, name string) int {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '"':
			quoted = !quoted
		case !quoted && text[i] == ',' && strings.HasPrefix(text[i+1:], name+"="):
			return i + 1
		}
	}
	return -1
}
