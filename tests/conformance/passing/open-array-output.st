(* about: a function's output may be an ARRAY[*], which has the bounds of its target *)
(* expect Main.short[2] = 4 *)
(* expect Main.long[-1] = 1 *)
(* expect Main.long[3] = 9 *)

FUNCTION Squares
VAR_OUTPUT table : ARRAY[*] OF DINT; END_VAR
VAR i : DINT; END_VAR
  FOR i := LOWER_BOUND(table, 1) TO UPPER_BOUND(table, 1) DO table[i] := i * i; END_FOR;
END_FUNCTION

PROGRAM Main
VAR short : ARRAY[1..2] OF DINT; long : ARRAY[-1..3] OF DINT; END_VAR
  Squares(table => short);
  Squares(table => long);
END_PROGRAM
