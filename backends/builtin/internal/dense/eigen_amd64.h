// Kernels of the symmetric eigenproblem, for either width.

// UPDATE updates one vector, at byte AX, of rows SI and DI, leaves it in V10 and
// V11, and adds its part of the product to p. V0 to V5 hold v, w and u of the two rows.
#define UPDATE \
	LOAD((R9)(AX*1), V6); \
	LOAD((R10)(AX*1), V7); \
	LOAD((SI)(AX*1), V10); \
	LOAD((DI)(AX*1), V11); \
	VFNMADD231PD V0, V7, V10; \
	VFNMADD231PD V1, V7, V11; \
	VFNMADD231PD V2, V6, V10; \
	VFNMADD231PD V3, V6, V11; \
	STORE(V10, (SI)(AX*1)); \
	STORE(V11, (DI)(AX*1)); \
	LOAD((R12)(AX*1), V12); \
	VFMADD231PD  V4, V10, V12; \
	VFMADD231PD  V5, V11, V12; \
	STORE(V12, (R12)(AX*1))

TEXT REDUCE(SB), NOSPLIT, $0
	SHLQ $3, R8
	SHLQ $3, CX
	XORL BX, BX

pair:
	LEAQ         (SI)(R8*1), DI
	VBROADCASTSD (R9)(BX*1), V0
	VBROADCASTSD 8(R9)(BX*1), V1
	VBROADCASTSD (R10)(BX*1), V2
	VBROADCASTSD 8(R10)(BX*1), V3
	VBROADCASTSD (R11)(BX*1), V4
	VBROADCASTSD 8(R11)(BX*1), V5
	ZERO(V8)
	ZERO(V9)
	XORL         AX, AX
	MOVQ         BX, DX
	ANDQ         $-(8*const_lineFloats), DX
	JEQ          diagonal

left:
	UPDATE
	LOAD((R11)(AX*1), V13)
	VFMADD231PD V13, V10, V8
	VFMADD231PD V13, V11, V9
	ADDQ        $BYTES, AX
	CMPQ        AX, DX
	JLT         left

diagonal:
	UPDATE
	ADDQ  $BYTES, AX
	TESTQ $(8*const_lineFloats-1), AX
	JNE   diagonal
	SUM2((R13)(BX*1))
	LEAQ  (SI)(R8*2), SI
	ADDQ  $16, BX
	CMPQ  BX, CX
	JLT   pair
	RETURN

// TURN rotates x, carried over from the row at AX, with the next row.
#define TURN(at, x) \
	LOAD(at(AX)(R8*1), V4); \
	VMULPD       V1, V4, V5; \
	VMULPD       V0, V4, V4; \
	VFMADD231PD  V0, x, V5; \
	VFNMADD213PD V4, V1, x; \
	STORE(V5, at(AX))

#define FETCH(at, x) LOAD(at(AX), x)
#define FLUSH(at, x) STORE(x, at(AX))
#define ONE(F) F(0, V8)
#define TWO(F) ONE(F); F(BYTES, V9)
#define THREE(F) TWO(F); F((2*BYTES), V10)
#define FOUR(F) THREE(F); F((3*BYTES), V11)

// CHASE takes n vectors of columns through all rotations, if that many are left.
#define CHASE(VECTORS, n, loop, fewer) \
	CMPQ         CX, $(n*LANES); \
	JLT          fewer; \
	MOVQ         DI, AX; \
	MOVQ         SI, BX; \
	VECTORS(FETCH); \
loop: \
	VBROADCASTSD (BX), V0; \
	VBROADCASTSD 8(BX), V1; \
	VECTORS(TURN); \
	ADDQ         R8, AX; \
	ADDQ         $16, BX; \
	CMPQ         BX, DX; \
	JNE          loop; \
	VECTORS(FLUSH); \
	ADDQ         $(n*BYTES), DI; \
	SUBQ         $(n*LANES), CX; \
	JNE          columns; \
	RETURN; \
fewer:

TEXT ROTATE(SB), NOSPLIT, $0
	SHLQ $3, R8
	LEAQ (SI)(DX*8), DX

columns:
	CHASE(FOUR, 4, loop4, three)
	CHASE(THREE, 3, loop3, two)
	CHASE(TWO, 2, loop2, one)
	CHASE(ONE, 1, loop1, none)
	RETURN

// DISTANCE loads d into V3 and leaves (d-origin)-offset in V4.
#define DISTANCE(ld) \
	ld((SI), V3); \
	VSUBPD V0, V3, V4; \
	VSUBPD V1, V4, V4

#define SECULAR_STEP(ld, st, keep) \
	DISTANCE(ld); \
	ld((SI)(BX*1), V5); \
	VDIVPD      V4, V5, V4; \
	keep(V4); \
	st(V4, (DI)); \
	VFMADD231PD V4, V5, V8; \
	VFMADD231PD V4, V4, V9

TEXT SECULAR(SB), NOSPLIT, $0
	SUBQ         SI, BX
	VBROADCASTSD X0, V0
	VBROADCASTSD X1, V1
	ZERO(V8)
	ZERO(V9)
	EACH(SECULAR_STEP)
	SUM2((DX))
	RETURN

#define LOEWNER_STEP(ld, st, keep) \
	DISTANCE(ld); \
	VSUBPD V2, V3, V3; \
	VDIVPD V3, V4, V4; \
	ld((DI), V5); \
	VMULPD V4, V5, V5; \
	st(V5, (DI))

TEXT LOEWNER(SB), NOSPLIT, $0
	VBROADCASTSD X0, V0
	VBROADCASTSD X1, V1
	VBROADCASTSD X2, V2
	EACH(LOEWNER_STEP)
	RETURN
