(* about: each set of generic values makes a block of its own, and equal values make the same one *)
(* checked with: reasoning only *)
(* scans: 5 *)
(* expect Main.short.sum = 9 *)
(* expect Main.long.sum = 15 *)
(* expect Main.long.slots[8] = 0 *)
(* expect Main.short.slots[3] = null *)
(* expect Main.rings[2].sum = 12 *)
(* expect Main.sizes = 8 *)
(* expect Main.viaInterface = 2 *)
(* expect Main.cells = 12 *)
(* expect Main.twice.inner.sum = 14 *)
(* expect Main.twice.sum = 9 *)
(* expect Main.named.sum = 12 *)

VAR_GLOBAL CONSTANT LONGEST : DINT := 8; END_VAR

INTERFACE Sized
  METHOD Capacity : DINT END_METHOD
END_INTERFACE

FUNCTION_BLOCK Ring
VAR_GENERIC CONSTANT size : DINT; END_VAR
IMPLEMENTS Sized
VAR_INPUT sample : INT; END_VAR
VAR_OUTPUT sum : INT; END_VAR
VAR slots : ARRAY[1..size] OF INT; next : DINT := 1; END_VAR
METHOD Capacity : DINT
  Capacity := size;
END_METHOD
  sum := sum - slots[next] + sample;
  slots[next] := sample;
  next := next MOD size + 1;
END_FUNCTION_BLOCK

FUNCTION_BLOCK Double
VAR_GENERIC CONSTANT half : DINT := 1; END_VAR
EXTENDS Ring<half>
VAR inner : Ring<(half * 2)>; END_VAR
  SUPER^();
  inner(sample := sample);
END_FUNCTION_BLOCK

FUNCTION_BLOCK Grid
VAR_GENERIC CONSTANT rows, columns : INT; END_VAR
VAR cells : ARRAY[1..rows, 1..columns] OF BYTE; END_VAR
END_FUNCTION_BLOCK

TYPE Three : Ring<3>; END_TYPE

FUNCTION SizeOfLong : DINT
VAR_IN_OUT ring : Ring<8>; END_VAR
  SizeOfLong := ring.Capacity();
END_FUNCTION

PROGRAM Main
VAR
  short : Ring<2>;
  long : Ring<LONGEST>;
  rings : ARRAY[1..2] OF Ring<3>;
  named : Three;
  twice : Double<2>;
  grid : Grid<3, 4>;
  some : Sized;
  n : INT;
  sizes, viaInterface, cells : DINT;
END_VAR
  n := n + 1;
  short(sample := n);
  long(sample := n);
  rings[2](sample := n);
  named := rings[2];
  twice(sample := n);
  sizes := SizeOfLong(long);
  some := short;
  viaInterface := some.Capacity();
  cells := SIZEOF(grid.cells);
END_PROGRAM
