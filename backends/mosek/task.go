package mosek

import (
	"context"
	"fmt"
	"os"
	"sync"
	"unsafe"

	"github.com/iqcmpc/iqcmpc/backends/driver"
	"github.com/iqcmpc/iqcmpc/backends/internal/dynlib"
)

// task is one of MOSEK's problems. It serves one goroutine at a time.
type task struct {
	lib *library
	id  uintptr
	// err is the first failure that check has seen.
	err error
}

// newTask returns an empty task, which the caller must close.
func (l *library) newTask(parameters []parameter) (*task, error) {
	t := &task{lib: l}
	if code := l.makeemptytask(l.env, &t.id); code != responseOK {
		return nil, fmt.Errorf("MOSEK cannot make a task: %s", l.describe(code))
	}
	for _, p := range parameters {
		t.check(l.putparam(t.id, p.name, p.value))
		if t.err != nil {
			t.close()
			return nil, fmt.Errorf("%w: %s = %s: %w", driver.ErrOption, p.name, p.value, t.err)
		}
		if p.name == "MSK_IPAR_LOG" && p.value != "0" {
			t.check(l.linkfunctotaskstream(t.id, logStream, 0, logCallback()))
		}
	}
	return t, nil
}

func (t *task) close() { t.lib.deletetask(&t.id) }

// check records a response code that is a failure, unless an earlier one was.
func (t *task) check(code int32) {
	switch {
	case code == responseOK || t.err != nil:
	case firstLicenceError <= code && code <= lastLicenceError:
		t.err = t.lib.noLicence(code)
	default:
		var last, length int32
		text := make([]byte, maxStringLength)
		t.lib.getlasterror(t.id, &last, maxStringLength, &length, text)
		t.err = fmt.Errorf("MOSEK %s: %s", t.lib.describe(code), goString(text))
	}
}

// watched maps each task that is at work to its context.
var watched sync.Map

// progressCallback serves every task, since callbacks are few and cannot be freed.
// MOSEK stops when it returns anything but zero.
var progressCallback = sync.OnceValue(func() uintptr {
	return dynlib.NewCallback(func(_, id, _, _, _, _ uintptr) uintptr {
		if ctx, ok := watched.Load(id); ok && ctx.(context.Context).Err() != nil {
			return 1
		}
		return 0
	})
})

// interruptibly runs work, a long call to MOSEK, and tells MOSEK to stop when ctx ends.
func (t *task) interruptibly(ctx context.Context, work func() int32) error {
	if ctx.Done() != nil {
		watched.Store(t.id, ctx)
		defer watched.Delete(t.id)
		t.check(t.lib.putcallbackfunc(t.id, progressCallback(), t.id))
	}
	t.check(work())
	if err := ctx.Err(); err != nil {
		return err
	}
	return t.err
}

// logCallback copies MOSEK's log to the standard error stream.
var logCallback = sync.OnceValue(func() uintptr {
	return dynlib.NewCallback(func(_ uintptr, text *byte) uintptr {
		length := 0
		for *(*byte)(unsafe.Add(unsafe.Pointer(text), length)) != 0 {
			length++
		}
		_, _ = os.Stderr.Write(unsafe.Slice(text, length))
		return 0
	})
})
