(* about: a NaN has the same bits when they are read through a pointer to what holds it *)
(* expect Main.bits = 4290772992 *)

TYPE
  Inner : STRUCT ratio : REAL; END_STRUCT
  Outer : STRUCT items : ARRAY[1..1] OF Inner; END_STRUCT
END_TYPE

PROGRAM Main
VAR
  zero : REAL;
  held : Outer;
  peek : POINTER TO DWORD;
  bits : DWORD;
END_VAR
  held.items[1].ratio := -(zero / zero);
  peek := ADR(held);
  bits := peek^;
END_PROGRAM
