(* about: bytes, words and bits of a word are read and written, low part first *)
(* expect Main.b = 51 *)
(* expect Main.w = 4386 *)
(* expect Main.bit = true *)
(* expect Main.d = 287453968 *)
(* expect Main.i = -32768 *)

VAR_GLOBAL CONSTANT READY : INT := 4; END_VAR

PROGRAM Main
VAR d : DWORD := 16#11223344; i : INT; b : BYTE; w : WORD; bit : BOOL; END_VAR
  b := d.%B1;
  w := d.%W1;
  bit := d.%B3.%X0;
  d.%B0 := 0;
  d.READY := TRUE;
  i.15 := TRUE;
END_PROGRAM
