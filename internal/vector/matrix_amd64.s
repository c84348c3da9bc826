//go:build !purego

#include "textflag.h"

// The panel kernels add a·b to a strip of c. They hold a tile of c in registers
// while they walk down b, four rows of c at a time and then one at a time.
//
// DI, SI, DX: c, a and b. R8, R9, R11: their steps from row to row, in bytes.
// R10: a's step from column to column. R13: three rows of a. BX: rows left.
// AX, R12: the current column of a and row of b. CX: how many of those are left.

#define STEPS_IN_BYTES \
	SHLQ $2, R8; SHLQ $2, R9; SHLQ $2, R10; SHLQ $2, R11; \
	LEAQ (R9)(R9*2), R13

#define START_TILE MOVQ SI, AX; MOVQ DX, R12; MOVQ R14, CX
#define NEXT_DEPTH(loop) ADDQ R10, AX; ADDQ R11, R12; DECQ CX; JNZ loop
#define ZERO4(a, b, c, d) VXORPS a, a, a; VXORPS b, b, b; VXORPS c, c, c; VXORPS d, d, d

#define MULTIPLY16(factor, low, high) \
	VBROADCASTSS factor, Y10; VFMADD231PS Y8, Y10, low; VFMADD231PS Y9, Y10, high

#define STORE16(low, high) \
	VADDPS (DI), low, low; VADDPS 32(DI), high, high; \
	VMOVUPS low, (DI); VMOVUPS high, 32(DI); ADDQ R8, DI

#define MULTIPLY8(factor, sum) VBROADCASTSS factor, Y10; VFMADD231PS Y8, Y10, sum
#define STORE8(sum) VADDPS (DI), sum, sum; VMOVUPS sum, (DI); ADDQ R8, DI

#define STORE_MASKED(sum) \
	VMASKMOVPS (DI), Y15, Y9; VADDPS Y9, sum, sum; VMASKMOVPS sum, Y15, (DI); ADDQ R8, DI

// func panel16(c, a, b *float32, cRow, aRow, aCol, bRow, rows, depth int)
TEXT ·panel16(SB), NOSPLIT, $0-72
	MOVQ c+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ cRow+24(FP), R8
	MOVQ aRow+32(FP), R9
	MOVQ aCol+40(FP), R10
	MOVQ bRow+48(FP), R11
	MOVQ rows+56(FP), BX
	MOVQ depth+64(FP), R14
	STEPS_IN_BYTES

four:
	CMPQ BX, $4
	JLT  one
	START_TILE
	ZERO4(Y0, Y1, Y2, Y3)
	ZERO4(Y4, Y5, Y6, Y7)

fourDown:
	VMOVUPS (R12), Y8
	VMOVUPS 32(R12), Y9
	MULTIPLY16((AX), Y0, Y1)
	MULTIPLY16((AX)(R9*1), Y2, Y3)
	MULTIPLY16((AX)(R9*2), Y4, Y5)
	MULTIPLY16((AX)(R13*1), Y6, Y7)
	NEXT_DEPTH(fourDown)
	STORE16(Y0, Y1)
	STORE16(Y2, Y3)
	STORE16(Y4, Y5)
	STORE16(Y6, Y7)
	LEAQ (SI)(R9*4), SI
	SUBQ $4, BX
	JMP  four

one:
	DECQ BX
	JLT  done
	START_TILE
	ZERO4(Y0, Y1, Y2, Y3)

oneDown:
	VMOVUPS (R12), Y8
	VMOVUPS 32(R12), Y9
	MULTIPLY16((AX), Y0, Y1)
	NEXT_DEPTH(oneDown)
	STORE16(Y0, Y1)
	ADDQ R9, SI
	JMP  one

done:
	VZEROUPPER
	RET

// func panel8(c, a, b *float32, cRow, aRow, aCol, bRow, rows, depth, width int)
TEXT ·panel8(SB), NOSPLIT, $0-80
	MOVQ    width+72(FP), CX
	NEGQ    CX
	LEAQ    ·tailMasks(SB), AX
	VMOVUPS 32(AX)(CX*4), Y15
	MOVQ    c+0(FP), DI
	MOVQ    a+8(FP), SI
	MOVQ    b+16(FP), DX
	MOVQ    cRow+24(FP), R8
	MOVQ    aRow+32(FP), R9
	MOVQ    aCol+40(FP), R10
	MOVQ    bRow+48(FP), R11
	MOVQ    rows+56(FP), BX
	MOVQ    depth+64(FP), R14
	STEPS_IN_BYTES

four:
	CMPQ BX, $4
	JLT  one
	START_TILE
	ZERO4(Y0, Y1, Y2, Y3)

fourDown:
	VMASKMOVPS (R12), Y15, Y8
	MULTIPLY8((AX), Y0)
	MULTIPLY8((AX)(R9*1), Y1)
	MULTIPLY8((AX)(R9*2), Y2)
	MULTIPLY8((AX)(R13*1), Y3)
	NEXT_DEPTH(fourDown)
	LEAQ (SI)(R9*4), SI
	SUBQ $4, BX

	// Masked stores are slow on some processors.
	CMPQ width+72(FP), $8
	JLT  fourMasked
	STORE8(Y0)
	STORE8(Y1)
	STORE8(Y2)
	STORE8(Y3)
	JMP  four

fourMasked:
	STORE_MASKED(Y0)
	STORE_MASKED(Y1)
	STORE_MASKED(Y2)
	STORE_MASKED(Y3)
	JMP four

one:
	DECQ   BX
	JLT    done
	START_TILE
	VXORPS Y0, Y0, Y0

oneDown:
	VMASKMOVPS (R12), Y15, Y8
	MULTIPLY8((AX), Y0)
	NEXT_DEPTH(oneDown)
	STORE_MASKED(Y0)
	ADDQ R9, SI
	JMP  one

done:
	VZEROUPPER
	RET

// A single row, as in a recurrent forecast, needs a wider tile to keep the multipliers busy.
//
// func row64(c, a, b *float32, aCol, bRow, depth int)
TEXT ·row64(SB), NOSPLIT, $0-48
	MOVQ c+0(FP), DI
	MOVQ a+8(FP), AX
	MOVQ b+16(FP), R12
	MOVQ aCol+24(FP), R10
	MOVQ bRow+32(FP), R11
	MOVQ depth+40(FP), CX
	SHLQ $2, R10
	SHLQ $2, R11
	MOVQ $64, R8
	ZERO4(Y0, Y1, Y2, Y3)
	ZERO4(Y4, Y5, Y6, Y7)

down:
	VBROADCASTSS (AX), Y10
	VFMADD231PS  (R12), Y10, Y0
	VFMADD231PS  32(R12), Y10, Y1
	VFMADD231PS  64(R12), Y10, Y2
	VFMADD231PS  96(R12), Y10, Y3
	VFMADD231PS  128(R12), Y10, Y4
	VFMADD231PS  160(R12), Y10, Y5
	VFMADD231PS  192(R12), Y10, Y6
	VFMADD231PS  224(R12), Y10, Y7
	NEXT_DEPTH(down)
	STORE16(Y0, Y1)
	STORE16(Y2, Y3)
	STORE16(Y4, Y5)
	STORE16(Y6, Y7)
	VZEROUPPER
	RET

// LOAD_HALVES takes four columns of a row and of the row four below it.
#define LOAD_HALVES(offset, x, y) \
	VMOVUPS offset(AX), x; VINSERTF128 $1, offset(AX)(R9*4), y, y; ADDQ R9, AX

#define STORE_COLUMN(pick, upper, lower) VSHUFPS pick, lower, upper, Y0; VMOVUPS Y0, (DI); ADDQ R8, DI

#define TRANSPOSE_FOUR_COLUMNS(offset) \
	MOVQ SI, AX; \
	LOAD_HALVES(offset, X0, Y0); LOAD_HALVES(offset, X1, Y1); \
	LOAD_HALVES(offset, X2, Y2); LOAD_HALVES(offset, X3, Y3); \
	VUNPCKLPS Y1, Y0, Y4; VUNPCKHPS Y1, Y0, Y5; \
	VUNPCKLPS Y3, Y2, Y6; VUNPCKHPS Y3, Y2, Y7; \
	STORE_COLUMN($0x44, Y4, Y6); STORE_COLUMN($0xEE, Y4, Y6); \
	STORE_COLUMN($0x44, Y5, Y7); STORE_COLUMN($0xEE, Y5, Y7)

// func transpose8(dst, src *float32, dstRow, srcRow int)
TEXT ·transpose8(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ dstRow+16(FP), R8
	MOVQ srcRow+24(FP), R9
	SHLQ $2, R8
	SHLQ $2, R9
	TRANSPOSE_FOUR_COLUMNS(0)
	TRANSPOSE_FOUR_COLUMNS(16)
	VZEROUPPER
	RET
