package sdpa

import (
	"testing"

	"github.com/iqcmpc/iqcmpc/backends/backendtest"
	"github.com/iqcmpc/iqcmpc/backends/driver"
)

func TestCSDPConforms(t *testing.T) { backendtest.Run(t, CSDP{}, driver.Options{}) }
func TestSDPAConforms(t *testing.T) { backendtest.Run(t, SDPA{}, driver.Options{}) }
