// The product and substitution kernels, for either width.
//
// Registers of the product:
//
//	DI        the strip
//	SI, DX    rows 0 and 3 of a      R8, R9    its row and column steps
//	R11, BX   panel and row of b     R10       its row step
//	R12, AX   panel and row of c     R14       its row step
//	R13, CX   columns and depth left
//	V0 to V11 the sums, two vectors a row

// ROWSn runs F(entry of a, first sum, second sum) for n rows.
#define ROWS1(F) F((SI), V0, V1)
#define ROWS2(F) ROWS1(F); F((SI)(R8*1), V2, V3)
#define ROWS3(F) ROWS2(F); F((SI)(R8*2), V4, V5)
#define ROWS4(F) ROWS3(F); F((DX), V6, V7)
#define ROWS5(F) ROWS4(F); F((DX)(R8*1), V8, V9)
#define ROWS6(F) ROWS5(F); F((DX)(R8*2), V10, V11)

#define CLEAR(a, s, t) \
	ZERO(s); \
	ZERO(t); \
	PREFETCHT0 (AX); \
	PREFETCHT0 (2*BYTES-8)(AX); \
	ADDQ       R14, AX

#define FMA1(a, s, t) \
	VBROADCASTSD a, V14; \
	VFMADD231PD  V12, V14, s

#define FMA2(a, s, t) \
	FMA1(a, s, t); \
	VFMADD231PD V13, V14, t

#define SCALE(a, s, t) \
	VMULPD V12, s, s; \
	VMULPD V12, t, t

// ADD adds beta, in V13, times a vector of c to s.
#define ADD(ld, m, s) \
	ld(m, V14); \
	VFMADD231PD V13, V14, s

// A panel is FULL (two vectors), WIDE (the second is masked) or SLIM (one masked vector).
#define GET_FULL LOAD((BX), V12); LOAD(BYTES(BX), V13)
#define GET_WIDE LOAD((BX), V12); MLOAD(BYTES(BX), V13)
#define GET_SLIM MLOAD((BX), V12)

#define ADD_FULL(a, s, t) ADD(LOAD, (AX), s); ADD(LOAD, BYTES(AX), t); ADDQ R14, AX
#define ADD_WIDE(a, s, t) ADD(LOAD, (AX), s); ADD(MLOAD, BYTES(AX), t); ADDQ R14, AX
#define ADD_SLIM(a, s, t) ADD(MLOAD, (AX), s); ADDQ R14, AX

#define PUT_FULL(a, s, t) STORE(s, (AX)); STORE(t, BYTES(AX)); ADDQ R14, AX
#define PUT_WIDE(a, s, t) STORE(s, (AX)); MSTORE(t, BYTES(AX)); ADDQ R14, AX
#define PUT_SLIM(a, s, t) MSTORE(s, (AX)); ADDQ R14, AX

// TILE computes one panel of c. Doubling the bits of beta drops its sign, so that
// either zero overwrites c. All loads come before the stores, because a load stalls
// behind a masked store that spans it.
#define TILE(ROWS, GET, FMA, PUT_ROW, ADD_ROW, loop, put) \
	MOVQ         strip_a(DI), SI; \
	LEAQ         (SI)(R8*2), DX; \
	ADDQ         R8, DX; \
	MOVQ         R11, BX; \
	MOVQ         R12, AX; \
	MOVQ         strip_depth(DI), CX; \
	ROWS(CLEAR); \
loop: \
	GET; \
	ROWS(FMA); \
	ADDQ         R9, SI; \
	ADDQ         R9, DX; \
	ADDQ         R10, BX; \
	DECQ         CX; \
	JNE          loop; \
	VBROADCASTSD strip_alpha(DI), V12; \
	ROWS(SCALE); \
	MOVQ         strip_beta(DI), CX; \
	ADDQ         CX, CX; \
	JEQ          put; \
	VBROADCASTSD strip_beta(DI), V13; \
	MOVQ         R12, AX; \
	ROWS(ADD_ROW); \
put: \
	MOVQ         R12, AX; \
	ROWS(PUT_ROW)

#define STRIP(name, ROWS) \
TEXT name(SB), NOSPLIT, $0; \
panel: \
	CMPQ  R13, $(2*LANES); \
	JLT   edge; \
	TILE(ROWS, GET_FULL, FMA2, PUT_FULL, ADD_FULL, fullLoop, fullPut); \
	MOVQ  strip_bPanel(DI), AX; \
	LEAQ  (R11)(AX*8), R11; \
	ADDQ  $(2*BYTES), R12; \
	SUBQ  $(2*LANES), R13; \
	JNE   panel; \
	RETURN; \
edge: \
	CMPQ  R13, $LANES; \
	JGT   wide; \
	SETMASK(R13); \
	TILE(ROWS, GET_SLIM, FMA1, PUT_SLIM, ADD_SLIM, slimLoop, slimPut); \
	RETURN; \
wide: \
	SUBQ  $LANES, R13; \
	SETMASK(R13); \
	TILE(ROWS, GET_WIDE, FMA2, PUT_WIDE, ADD_WIDE, wideLoop, widePut); \
	RETURN

STRIP(strip1<>, ROWS1)
STRIP(strip2<>, ROWS2)
STRIP(strip3<>, ROWS3)
STRIP(strip4<>, ROWS4)
STRIP(strip5<>, ROWS5)
STRIP(strip6<>, ROWS6)

#define STEP_OF(field, reg) \
	MOVQ field(DI), reg; \
	SHLQ $3, reg

#define CASE(n, name) \
	CMPQ AX, $n; \
	JNE  2(PC); \
	JMP  name(SB)

TEXT MULTIPLY(SB), NOSPLIT, $0
	STEP_OF(strip_aRow, R8)
	STEP_OF(strip_aCol, R9)
	STEP_OF(strip_bRow, R10)
	STEP_OF(strip_cRow, R14)
	MOVQ strip_b(DI), R11
	MOVQ strip_c(DI), R12
	MOVQ strip_cols(DI), R13
	MOVQ strip_rows(DI), AX
	CASE(6, strip6<>)
	CASE(5, strip5<>)
	CASE(4, strip4<>)
	CASE(3, strip3<>)
	CASE(2, strip2<>)
	JMP  strip1<>(SB)

// ELIMn subtracts the first n solved rows, in V0 onwards, from row i in x.
#define ELIM(i, k, solved, x) \
	VBROADCASTSD (8*(const_stripRows*i+k))(DX), V14; \
	VFNMADD231PD solved, V14, x

#define ELIM0(i, x)
#define ELIM1(i, x) ELIM(i, 0, V0, x)
#define ELIM2(i, x) ELIM1(i, x); ELIM(i, 1, V1, x)
#define ELIM3(i, x) ELIM2(i, x); ELIM(i, 2, V2, x)
#define ELIM4(i, x) ELIM3(i, x); ELIM(i, 3, V3, x)
#define ELIM5(i, x) ELIM4(i, x); ELIM(i, 4, V4, x)

#define READ_ROW(ld, st, ELIMS, i, x) ld((AX), x)

#define SOLVE_ROW(ld, st, ELIMS, i, x) \
	ELIMS(i, x); \
	VBROADCASTSD (8*(const_stripRows*i+i))(DX), V14; \
	VMULPD       V14, x, x; \
	st(x, (AX))

#define NEXT_ROW(n, exit) \
	ADDQ R8, AX; \
	CMPQ BX, $n; \
	JEQ  exit

// DOWN runs F on each of the BX rows of the vector of columns at DI.
#define DOWN(F, ld, st, exit) \
	MOVQ DI, AX; \
	F(ld, st, ELIM0, 0, V0); NEXT_ROW(1, exit); \
	F(ld, st, ELIM1, 1, V1); NEXT_ROW(2, exit); \
	F(ld, st, ELIM2, 2, V2); NEXT_ROW(3, exit); \
	F(ld, st, ELIM3, 3, V3); NEXT_ROW(4, exit); \
	F(ld, st, ELIM4, 4, V4); NEXT_ROW(5, exit); \
	F(ld, st, ELIM5, 5, V5); \
exit:

TEXT SUBSTITUTE(SB), NOSPLIT, $0
	SHLQ $3, R8
	JMP  test

whole:
	DOWN(READ_ROW, LOAD, STORE, wholeRead)
	DOWN(SOLVE_ROW, LOAD, STORE, wholeSolved)
	ADDQ $BYTES, DI

test:
	SUBQ $LANES, CX
	JGE  whole
	ADDQ $LANES, CX
	JEQ  done
	SETMASK(CX)
	DOWN(READ_ROW, MLOAD, MSTORE, edgeRead)
	DOWN(SOLVE_ROW, MLOAD, MSTORE, edgeSolved)

done:
	RETURN
