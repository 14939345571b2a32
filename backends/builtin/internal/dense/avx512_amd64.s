//go:build !purego

// The vector kernels on AVX-512.

#define DOT dense_dotAVX512
#define AXPY dense_axpyAVX512
#define DOT4 dense_dot4AVX512
#define AXPY4 dense_axpy4AVX512
#define SCALE_TO dense_scaleAVX512
#define COMBINE dense_combineAVX512
#define MIX dense_mixAVX512
#define FORMS dense_formsAVX512
#define SCALE_LOWER dense_scaleLowerAVX512
#define MULTIPLY dense_multiplyAVX512
#define SUBSTITUTE dense_substituteAVX512
#define REDUCE dense_reduceAVX512
#define ROTATE dense_rotateAVX512
#define SECULAR dense_secularAVX512
#define LOEWNER dense_loewnerAVX512

#define LANES 8
#define BYTES 64

#define V0 Z0
#define V1 Z1
#define V2 Z2
#define V3 Z3
#define V4 Z4
#define V5 Z5
#define V6 Z6
#define V7 Z7
#define V8 Z8
#define V9 Z9
#define V10 Z10
#define V11 Z11
#define V12 Z12
#define V13 Z13
#define V14 Z14

#define SETMASK(n) \
	VPBROADCASTQ n, Z15; \
	VPCMPGTQ     lanes<>(SB), Z15, K1

#define MLOAD(m, v) VMOVUPD.Z m, K1, v
#define MSTORE(v, m) VMOVUPD v, K1, m
#define MKEEP(v) VMOVAPD.Z v, K1, v

#define NARROW(v, y) \
	VEXTRACTF64X4 $1, v, Y14; \
	VADDPD        Y14, y, y

#include "vector_amd64.h"
#include "matrix_amd64.h"
#include "eigen_amd64.h"
#include "sparse_amd64.h"
