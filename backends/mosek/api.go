package mosek

// api holds the functions of MOSEK's C interface, each under its name less the prefix MSK_.
// All return a response code. MOSEK keeps no pointer to an argument.
type api struct {
	getversion      func(major, minor, revision *int32) int32
	getcodedesc     func(code int32, symbol, text []byte) int32
	makeenv         func(env *uintptr, debugFile uintptr) int32
	checkoutlicense func(env uintptr, feature int32) int32

	makeemptytask        func(env uintptr, task *uintptr) int32
	deletetask           func(task *uintptr) int32
	getlasterror         func(task uintptr, code *int32, size int32, length *int32, text []byte) int32
	putparam             func(task uintptr, name, value string) int32
	putcallbackfunc      func(task, callback, handle uintptr) int32
	linkfunctotaskstream func(task uintptr, stream int32, handle, callback uintptr) int32

	appendvars            func(task uintptr, count int32) int32
	appendcons            func(task uintptr, count int32) int32
	putvarboundsliceconst func(task uintptr, first, end, key int32, lower, upper float64) int32
	putconboundslice      func(task uintptr, first, end int32, keys []int32, lower, upper []float64) int32
	putcslice             func(task uintptr, first, end int32, costs []float64) int32
	putcfix               func(task uintptr, offset float64) int32
	putaijlist64          func(task uintptr, count int64, rows, cols []int32, values []float64) int32

	appendafes                 func(task uintptr, count int64) int32
	putafefentrylist           func(task uintptr, count int64, rows []int64, cols []int32, values []float64) int32
	putafegslice               func(task uintptr, first, end int64, constants []float64) int32
	appendquadraticconedomain  func(task uintptr, size int64, domain *int64) int32
	appendrquadraticconedomain func(task uintptr, size int64, domain *int64) int32
	appendaccseq               func(task uintptr, domain, size, first int64, shift uintptr) int32

	appendbarvars       func(task uintptr, count int32, sides []int32) int32
	putbarcblocktriplet func(task uintptr, count int64, matrices, i, j []int32, values []float64) int32
	putbarablocktriplet func(task uintptr, count int64, rows, matrices, i, j []int32, values []float64) int32

	optimizetrm func(task uintptr, termination *int32) int32
	getnaintinf func(task uintptr, name string, value *int32) int32
	solutiondef func(task uintptr, solution int32, defined *int32) int32
	getsolsta   func(task uintptr, solution int32, status *int32) int32
	getxx       func(task uintptr, solution int32, x []float64) int32
	gety        func(task uintptr, solution int32, y []float64) int32
	getaccdotys func(task uintptr, solution int32, y []float64) int32
	getbarxj    func(task uintptr, solution, matrix int32, lower []float64) int32
}

// symbols returns a pointer to each function by its name.
func (a *api) symbols() map[string]any {
	return map[string]any{
		"getversion":                 &a.getversion,
		"getcodedesc":                &a.getcodedesc,
		"makeenv":                    &a.makeenv,
		"checkoutlicense":            &a.checkoutlicense,
		"makeemptytask":              &a.makeemptytask,
		"deletetask":                 &a.deletetask,
		"getlasterror":               &a.getlasterror,
		"putparam":                   &a.putparam,
		"putcallbackfunc":            &a.putcallbackfunc,
		"linkfunctotaskstream":       &a.linkfunctotaskstream,
		"appendvars":                 &a.appendvars,
		"appendcons":                 &a.appendcons,
		"putvarboundsliceconst":      &a.putvarboundsliceconst,
		"putconboundslice":           &a.putconboundslice,
		"putcslice":                  &a.putcslice,
		"putcfix":                    &a.putcfix,
		"putaijlist64":               &a.putaijlist64,
		"appendafes":                 &a.appendafes,
		"putafefentrylist":           &a.putafefentrylist,
		"putafegslice":               &a.putafegslice,
		"appendquadraticconedomain":  &a.appendquadraticconedomain,
		"appendrquadraticconedomain": &a.appendrquadraticconedomain,
		"appendaccseq":               &a.appendaccseq,
		"appendbarvars":              &a.appendbarvars,
		"putbarcblocktriplet":        &a.putbarcblocktriplet,
		"putbarablocktriplet":        &a.putbarablocktriplet,
		"optimizetrm":                &a.optimizetrm,
		"getnaintinf":                &a.getnaintinf,
		"solutiondef":                &a.solutiondef,
		"getsolsta":                  &a.getsolsta,
		"getxx":                      &a.getxx,
		"gety":                       &a.gety,
		"getaccdotys":                &a.getaccdotys,
		"getbarxj":                   &a.getbarxj,
	}
}

// The constants of the C interface, which are the same in versions 10 and 11.
const (
	maxStringLength = 1024
	baseFeature     = 0 // MSK_FEATURE_PTS, the licence that every solve needs
	logStream       = 0

	boundLower = 0
	boundUpper = 1
	boundFixed = 2
	boundFree  = 3

	interiorSolution = 0
	basicSolution    = 1

	statusOptimal          = 1
	statusPrimalInfeasible = 5
	statusDualInfeasible   = 6

	responseOK        = 0
	firstLicenceError = 1000
	allLicencesInUse  = 1016
	lastLicenceError  = 1028

	stopIterations = 100000
	stopTime       = 100001
)
