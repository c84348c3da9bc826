// Package e2e tests the promcast binary together with real servers.
package e2e

import (
	"testing"

	"github.com/promcast/promcast/internal/testing/promtest"
)

func TestMain(m *testing.M) { promtest.Main(m) }
