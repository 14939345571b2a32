//go:build !purego

// The vector kernels on AVX2.

#define DOT dense_dotAVX2
#define AXPY dense_axpyAVX2
#define DOT4 dense_dot4AVX2
#define AXPY4 dense_axpy4AVX2
#define SCALE_TO dense_scaleAVX2
#define COMBINE dense_combineAVX2
#define MIX dense_mixAVX2
#define FORMS dense_formsAVX2
#define SCALE_LOWER dense_scaleLowerAVX2
#define MULTIPLY dense_multiplyAVX2
#define SUBSTITUTE dense_substituteAVX2
#define REDUCE dense_reduceAVX2
#define ROTATE dense_rotateAVX2
#define SECULAR dense_secularAVX2
#define LOEWNER dense_loewnerAVX2

#define LANES 4
#define BYTES 32

#define V0 Y0
#define V1 Y1
#define V2 Y2
#define V3 Y3
#define V4 Y4
#define V5 Y5
#define V6 Y6
#define V7 Y7
#define V8 Y8
#define V9 Y9
#define V10 Y10
#define V11 Y11
#define V12 Y12
#define V13 Y13
#define V14 Y14

#define SETMASK(n) \
	VMOVQ        n, X15; \
	VPBROADCASTQ X15, Y15; \
	VPCMPGTQ     lanes<>(SB), Y15, Y15

#define MLOAD(m, v) VMASKMOVPD m, Y15, v
#define MSTORE(v, m) VMASKMOVPD v, Y15, m
#define MKEEP(v) VANDPD Y15, v, v
#define NARROW(v, y)

#include "vector_amd64.h"
#include "matrix_amd64.h"
#include "eigen_amd64.h"
#include "sparse_amd64.h"
