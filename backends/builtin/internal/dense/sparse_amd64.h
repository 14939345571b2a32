// Kernels that run through a list of entries, from R10 up to R11.

#define MIX_OVER(ld, loop) \
	ZERO(V8); \
	MOVQ R10, AX; \
loop: \
	MOVLQZX      Entry_Col(AX), DX; \
	IMULQ        R8, DX; \
	VBROADCASTSD Entry_Value(AX), V0; \
	ld((SI)(DX*8), V1); \
	VFMADD231PD  V0, V1, V8; \
	ADDQ         $Entry__size, AX; \
	CMPQ         AX, R11; \
	JNE          loop

TEXT MIX(SB), NOSPLIT, $0
	JMP test

whole:
	MIX_OVER(LOAD, wholeEntry)
	STORE(V8, (DI))
	ADDQ $BYTES, SI
	ADDQ $BYTES, DI

test:
	SUBQ $LANES, CX
	JGE  whole
	ADDQ $LANES, CX
	JEQ  done
	SETMASK(CX)
	MIX_OVER(MLOAD, partEntry)
	MSTORE(V8, (DI))

done:
	RETURN

// AX and DX are the offsets of the entry's two rows of the panel.
#define FORM_AT(at, sum) \
	VMOVUPD     at(SI)(AX*1), V1; \
	VMOVUPD     at(SI)(DX*1), V2; \
	VMULPD      (at+8*const_Pairs)(SI)(DX*1), V1, V1; \
	VFMADD231PD (at+8*const_Pairs)(SI)(AX*1), V2, V1; \
	VFMADD231PD V0, V1, sum

TEXT FORMS(SB), NOSPLIT, $0
	MOVQ $(const_Pairs/(2*LANES)), CX

columns:
	ZERO(V8)
	ZERO(V9)
	MOVQ R10, BX

entry:
	MOVLQZX      Entry_Row(BX), AX
	MOVLQZX      Entry_Col(BX), DX
	IMULQ        $(16*const_Pairs), AX
	IMULQ        $(16*const_Pairs), DX
	VBROADCASTSD Entry_Value(BX), V0
	FORM_AT(0, V8)
	FORM_AT(BYTES, V9)
	ADDQ         $Entry__size, BX
	CMPQ         BX, R11
	JNE          entry
	VMOVUPD      V8, (DI)
	VMOVUPD      V9, BYTES(DI)
	ADDQ         $(2*BYTES), SI
	ADDQ         $(2*BYTES), DI
	DECQ         CX
	JNE          columns
	RETURN
