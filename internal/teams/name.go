package teams

import (
	"crypto/sha256"
	"fmt"
)

const longestName = 63

// ResourceName is the forecast of a Forecast resource. A namespace has no dot, so no two resources share one.
func ResourceName(namespace, name string) string {
	full := namespace + "." + name
	if len(full) <= longestName {
		return full
	}
	// No resource has an underscore in its name.
	suffix := fmt.Sprintf("_%.6x", sha256.Sum256([]byte(full)))
	return full[:longestName-len(suffix)] + suffix
}
