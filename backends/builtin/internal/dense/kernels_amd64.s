//go:build !purego

// Entry points of the kernels. Each loads its arguments into registers and jumps
// to the body for the current level. The bodies are written once, in the headers
// that avx2_amd64.s and avx512_amd64.s include.

#include "go_asm.h"
#include "textflag.h"

#define DISPATCH(narrow, wide) \
	CMPB ·level(SB), $const_avx512; \
	JEQ  2(PC); \
	JMP  narrow(SB); \
	JMP  wide(SB)

TEXT ·dotSIMD(SB), NOSPLIT, $0-56
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX
	MOVQ y_base+24(FP), DI
	LEAQ ret+48(FP), DX
	DISPATCH(dense_dotAVX2, dense_dotAVX512)

TEXT ·axpySIMD(SB), NOSPLIT, $0-56
	VMOVSD alpha+0(FP), X0
	MOVQ   x_base+8(FP), SI
	MOVQ   x_len+16(FP), CX
	MOVQ   y_base+32(FP), DI
	DISPATCH(dense_axpyAVX2, dense_axpyAVX512)

TEXT ·dot4SIMD(SB), NOSPLIT, $0-64
	MOVQ out+0(FP), DX
	MOVQ a_base+8(FP), SI
	MOVQ stride+32(FP), R8
	MOVQ x_base+40(FP), DI
	MOVQ x_len+48(FP), CX
	DISPATCH(dense_dot4AVX2, dense_dot4AVX512)

TEXT ·axpy4SIMD(SB), NOSPLIT, $0-64
	MOVQ alpha+0(FP), DX
	MOVQ a_base+8(FP), SI
	MOVQ stride+32(FP), R8
	MOVQ y_base+40(FP), DI
	MOVQ y_len+48(FP), CX
	DISPATCH(dense_axpy4AVX2, dense_axpy4AVX512)

TEXT ·scaleSIMD(SB), NOSPLIT, $0-56
	MOVQ   dst_base+0(FP), DI
	MOVQ   x_base+24(FP), SI
	MOVQ   x_len+32(FP), CX
	VMOVSD factor+48(FP), X0
	DISPATCH(dense_scaleAVX2, dense_scaleAVX512)

TEXT ·scaleLowerSIMD(SB), NOSPLIT, $0-96
	MOVQ   dst_data_base+0(FP), R11
	MOVQ   dst_step+24(FP), R9
	MOVQ   dst_growth+32(FP), R13
	MOVQ   src_data_base+40(FP), R10
	MOVQ   src_step+64(FP), R8
	MOVQ   src_growth+72(FP), R12
	MOVQ   rows+80(FP), DX
	VMOVSD factor+88(FP), X0
	DISPATCH(dense_scaleLowerAVX2, dense_scaleLowerAVX512)

TEXT ·combineSIMD(SB), NOSPLIT, $0-88
	MOVQ   dst_base+0(FP), DI
	MOVQ   dst_len+8(FP), CX
	VMOVSD a+24(FP), X0
	MOVQ   x_base+32(FP), SI
	VMOVSD b+56(FP), X1
	MOVQ   y_base+64(FP), R8
	SUBQ   SI, R8
	DISPATCH(dense_combineAVX2, dense_combineAVX512)

TEXT ·mixSIMD(SB), NOSPLIT, $0-80
	MOVQ  dst_base+0(FP), DI
	MOVQ  dst_len+8(FP), CX
	MOVQ  u_base+24(FP), SI
	MOVQ  stride+48(FP), R8
	MOVQ  entries_base+56(FP), R10
	MOVQ  entries_len+64(FP), R11
	IMULQ $Entry__size, R11
	ADDQ  R10, R11
	DISPATCH(dense_mixAVX2, dense_mixAVX512)

TEXT ·formsSIMD(SB), NOSPLIT, $0-56
	MOVQ  out+0(FP), DI
	MOVQ  panel_base+8(FP), SI
	MOVQ  entries_base+32(FP), R10
	MOVQ  entries_len+40(FP), R11
	IMULQ $Entry__size, R11
	ADDQ  R10, R11
	DISPATCH(dense_formsAVX2, dense_formsAVX512)

TEXT ·multiplySIMD(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), DI
	DISPATCH(dense_multiplyAVX2, dense_multiplyAVX512)

TEXT ·substituteSIMD(SB), NOSPLIT, $0-64
	MOVQ t+0(FP), DX
	MOVQ rows+8(FP), BX
	MOVQ b_base+16(FP), DI
	MOVQ first+40(FP), AX
	LEAQ (DI)(AX*8), DI
	MOVQ step+48(FP), R8
	MOVQ cols+56(FP), CX
	DISPATCH(dense_substituteAVX2, dense_substituteAVX512)

TEXT ·reduceSIMD(SB), NOSPLIT, $0-160
	MOVQ a_base+0(FP), SI
	MOVQ stride+24(FP), R8
	MOVQ rows+32(FP), CX
	MOVQ v_base+40(FP), R9
	MOVQ w_base+64(FP), R10
	MOVQ u_base+88(FP), R11
	MOVQ p_base+112(FP), R12
	MOVQ q_base+136(FP), R13
	DISPATCH(dense_reduceAVX2, dense_reduceAVX512)

TEXT ·rotateSIMD(SB), NOSPLIT, $0-64
	MOVQ z_base+0(FP), DI
	MOVQ stride+24(FP), R8
	MOVQ cols+32(FP), CX
	MOVQ rotations_base+40(FP), SI
	MOVQ rotations_len+48(FP), DX
	DISPATCH(dense_rotateAVX2, dense_rotateAVX512)

TEXT ·secularSIMD(SB), NOSPLIT, $0-104
	MOVQ   t_base+0(FP), DI
	MOVQ   t_len+8(FP), CX
	MOVQ   z_base+24(FP), BX
	MOVQ   d_base+48(FP), SI
	VMOVSD origin+72(FP), X0
	VMOVSD offset+80(FP), X1
	LEAQ   sum+88(FP), DX
	DISPATCH(dense_secularAVX2, dense_secularAVX512)

TEXT ·loewnerSIMD(SB), NOSPLIT, $0-72
	MOVQ   w_base+0(FP), DI
	MOVQ   w_len+8(FP), CX
	MOVQ   d_base+24(FP), SI
	VMOVSD origin+48(FP), X0
	VMOVSD offset+56(FP), X1
	VMOVSD pole+64(FP), X2
	DISPATCH(dense_loewnerAVX2, dense_loewnerAVX512)

// ADVANCE moves index on to the next block of four, stepping back to last if that
// block would cross the edge. It falls through once the last block is done.
#define ADVANCE(index, last, loop) \
	CMPQ    index, last; \
	LEAQ    4(index), index; \
	JEQ     4(PC); \
	CMPQ    index, last; \
	CMOVQGT last, index; \
	JMP     loop

// Both levels transpose in blocks of 4 × 4, which overlap at the edges.
TEXT ·transposeSIMD(SB), NOSPLIT, $0-80
	MOVQ dstStride+24(FP), R9
	MOVQ srcStride+56(FP), R8
	MOVQ rows+64(FP), R12
	MOVQ cols+72(FP), R13
	SHLQ $3, R8
	SHLQ $3, R9
	LEAQ (R8)(R8*2), R10
	LEAQ (R9)(R9*2), R11
	SUBQ $4, R12
	SUBQ $4, R13
	XORL BX, BX

columns:
	MOVQ  src_base+32(FP), SI
	LEAQ  (SI)(BX*8), SI
	MOVQ  BX, DI
	IMULQ R9, DI
	ADDQ  dst_base+0(FP), DI
	XORL  CX, CX

block:
	MOVQ        CX, AX
	IMULQ       R8, AX
	ADDQ        SI, AX
	LEAQ        (DI)(CX*8), DX
	VMOVUPD     (AX), X0
	VMOVUPD     (AX)(R8*1), X1
	VMOVUPD     16(AX), X2
	VMOVUPD     16(AX)(R8*1), X3
	VINSERTF128 $1, (AX)(R8*2), Y0, Y0
	VINSERTF128 $1, (AX)(R10*1), Y1, Y1
	VINSERTF128 $1, 16(AX)(R8*2), Y2, Y2
	VINSERTF128 $1, 16(AX)(R10*1), Y3, Y3
	VUNPCKLPD   Y1, Y0, Y4
	VUNPCKHPD   Y1, Y0, Y5
	VUNPCKLPD   Y3, Y2, Y6
	VUNPCKHPD   Y3, Y2, Y7
	VMOVUPD     Y4, (DX)
	VMOVUPD     Y5, (DX)(R9*1)
	VMOVUPD     Y6, (DX)(R9*2)
	VMOVUPD     Y7, (DX)(R11*1)
	ADVANCE(CX, R12, block)
	ADVANCE(BX, R13, columns)
	VZEROUPPER
	RET
