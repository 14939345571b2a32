package builtin_test

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/backends/builtin"
	"github.com/iqcmpc/iqcmpc/backends/driver"
)

func TestConformance(t *testing.T) { backendtest.Run(t, builtin.Backend{}, driver.Options{}) }
