(* about: a fault names the line inside the function, and the instance that called it *)
(* fault 6: zero Main.beds[2] *)

FUNCTION Remainder : INT
VAR_INPUT by1 : INT; END_VAR
  Remainder := 7 MOD by1;
END_FUNCTION

FUNCTION_BLOCK Bed
VAR_INPUT rows : INT; END_VAR
  rows := Remainder(rows);
END_FUNCTION_BLOCK

PROGRAM Main
VAR beds : ARRAY[1..2] OF Bed; i : INT; END_VAR
  FOR i := 1 TO 2 DO beds[i](rows := 2 - i); END_FOR;
END_PROGRAM
