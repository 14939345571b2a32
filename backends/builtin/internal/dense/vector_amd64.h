// Vector kernels for either width, and the macros that all kernels share.
// kernels_amd64.s shows which register holds which argument. The includer defines:
//
//	V0 to V14      vector registers of LANES entries, or BYTES bytes
//	SETMASK(n)     selects the first n lanes for the next three
//	MLOAD(m, v)    loads the selected lanes and zeroes the others
//	MSTORE(v, m)   stores the selected lanes
//	MKEEP(v)       zeroes the other lanes
//	NARROW(v, y)   sums v into its first four lanes y, using V14

#include "go_asm.h"
#include "textflag.h"

DATA lanes<>+0(SB)/8, $0
DATA lanes<>+8(SB)/8, $1
DATA lanes<>+16(SB)/8, $2
DATA lanes<>+24(SB)/8, $3
DATA lanes<>+32(SB)/8, $4
DATA lanes<>+40(SB)/8, $5
DATA lanes<>+48(SB)/8, $6
DATA lanes<>+56(SB)/8, $7
GLOBL lanes<>(SB), RODATA|NOPTR, $64

#define LOAD(m, v) VMOVUPD m, v
#define STORE(v, m) VMOVUPD v, m
#define KEEP(v)
#define ZERO(v) VXORPD v, v, v

#define RETURN \
	VZEROUPPER; \
	RET

// EACH runs STEP(load, store, keep) over CX entries, advancing SI and DI. The
// last step is masked if it is partial.
#define EACH(STEP) \
	JMP   test; \
whole: \
	STEP(LOAD, STORE, KEEP); \
	ADDQ  $BYTES, SI; \
	ADDQ  $BYTES, DI; \
test: \
	SUBQ  $LANES, CX; \
	JGE   whole; \
	ADDQ  $LANES, CX; \
	JEQ   done; \
	SETMASK(CX); \
	STEP(MLOAD, MSTORE, MKEEP); \
done:

// SUM2 stores the sums of the lanes of V8 and of V9 side by side at m.
#define SUM2(m) \
	NARROW(V8, Y8); \
	NARROW(V9, Y9); \
	VHADDPD      Y9, Y8, Y8; \
	VEXTRACTF128 $1, Y8, X9; \
	VADDPD       X9, X8, X8; \
	VMOVUPD      X8, m

#define DOT_AT(ld, at, sum) \
	ld(at(SI), V0); \
	ld(at(DI), V1); \
	VFMADD231PD V0, V1, sum

#define DOT_STEP(ld, st, keep) DOT_AT(ld, 0, V8)

TEXT DOT(SB), NOSPLIT, $0
	ZERO(V8)
	CMPQ CX, $(4*LANES)
	JLT  rest
	ZERO(V9)
	ZERO(V10)
	ZERO(V11)

four:
	DOT_AT(LOAD, 0, V8)
	DOT_AT(LOAD, BYTES, V9)
	DOT_AT(LOAD, (2*BYTES), V10)
	DOT_AT(LOAD, (3*BYTES), V11)
	ADDQ   $(4*BYTES), SI
	ADDQ   $(4*BYTES), DI
	SUBQ   $(4*LANES), CX
	CMPQ   CX, $(4*LANES)
	JGE    four
	VADDPD V9, V8, V8
	VADDPD V11, V10, V10
	VADDPD V10, V8, V8

rest:
	EACH(DOT_STEP)
	NARROW(V8, Y8)
	VEXTRACTF128 $1, Y8, X9
	VADDPD       X9, X8, X8
	VUNPCKHPD    X8, X8, X9
	VADDSD       X9, X8, X8
	VMOVSD       X8, (DX)
	RETURN

#define AXPY_STEP(ld, st, keep) \
	ld((SI), V1); \
	ld((DI), V2); \
	VFMADD231PD V0, V1, V2; \
	st(V2, (DI))

TEXT AXPY(SB), NOSPLIT, $0
	VBROADCASTSD X0, V0
	EACH(AXPY_STEP)
	RETURN

#define LOAD_ROWS(ld) \
	ld((SI), V0); \
	ld((SI)(R8*1), V1); \
	ld((SI)(R8*2), V2); \
	ld((SI)(R9*1), V3); \
	ld((DI), V4)

#define DOT4_STEP(ld, st, keep) \
	LOAD_ROWS(ld); \
	VFMADD231PD V0, V4, V8; \
	VFMADD231PD V1, V4, V9; \
	VFMADD231PD V2, V4, V10; \
	VFMADD231PD V3, V4, V11

TEXT DOT4(SB), NOSPLIT, $0
	SHLQ    $3, R8
	LEAQ    (R8)(R8*2), R9
	ZERO(V8)
	ZERO(V9)
	ZERO(V10)
	ZERO(V11)
	EACH(DOT4_STEP)
	SUM2((DX))
	VMOVAPD V10, V8
	VMOVAPD V11, V9
	SUM2(16(DX))
	RETURN

#define AXPY4_STEP(ld, st, keep) \
	LOAD_ROWS(ld); \
	VFMADD231PD V0, V8, V4; \
	VFMADD231PD V1, V9, V4; \
	VFMADD231PD V2, V10, V4; \
	VFMADD231PD V3, V11, V4; \
	st(V4, (DI))

TEXT AXPY4(SB), NOSPLIT, $0
	SHLQ         $3, R8
	LEAQ         (R8)(R8*2), R9
	VBROADCASTSD (DX), V8
	VBROADCASTSD 8(DX), V9
	VBROADCASTSD 16(DX), V10
	VBROADCASTSD 24(DX), V11
	EACH(AXPY4_STEP)
	RETURN

#define SCALE_STEP(ld, st, keep) \
	ld((SI), V1); \
	VMULPD V0, V1, V1; \
	st(V1, (DI))

TEXT SCALE_TO(SB), NOSPLIT, $0
	VBROADCASTSD X0, V0
	EACH(SCALE_STEP)
	RETURN

// Row BX - 1 goes from R10 to R11. Their steps R8 and R9 grow by R12 and R13, up to DX rows.
TEXT SCALE_LOWER(SB), NOSPLIT, $0
	VBROADCASTSD X0, V0
	MOVQ         $1, BX

row:
	MOVQ R10, SI
	MOVQ R11, DI
	MOVQ BX, CX
	EACH(SCALE_STEP)
	LEAQ (R10)(R8*8), R10
	LEAQ (R11)(R9*8), R11
	ADDQ R12, R8
	ADDQ R13, R9
	INCQ BX
	CMPQ BX, DX
	JLE  row
	RETURN

// R8 is the distance from x to y.
#define COMBINE_STEP(ld, st, keep) \
	ld((SI), V2); \
	ld((SI)(R8*1), V3); \
	VMULPD V0, V2, V2; \
	VMULPD V1, V3, V3; \
	VADDPD V2, V3, V2; \
	st(V2, (DI))

TEXT COMBINE(SB), NOSPLIT, $0
	VBROADCASTSD X0, V0
	VBROADCASTSD X1, V1
	EACH(COMBINE_STEP)
	RETURN
