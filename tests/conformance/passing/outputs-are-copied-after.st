(* about: a function's outputs reach their variables only after the call, and may be converted or negated *)
(* expect Main.during = 0 *)
(* expect shared[1] = 5 *)
(* expect Main.wide = -3.0 *)
(* expect Main.waiting = true *)

VAR_GLOBAL shared : ARRAY[1..2] OF INT; END_VAR

FUNCTION Produce : INT
VAR_OUTPUT pair : ARRAY[1..2] OF INT; small : SINT; done : BOOL; END_VAR
  pair[1] := 5;
  small := -3;
  Produce := shared[1];
END_FUNCTION

PROGRAM Main
VAR during : INT; wide : LREAL; waiting : BOOL; END_VAR
  during := Produce(pair => shared, small => wide, NOT done => waiting);
END_PROGRAM
