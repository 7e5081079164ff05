(* about: a real that does not fit an integer gives the nearest one that does *)
(* expect Main.a = 32767 *)
(* expect Main.b = -32768 *)
(* expect Main.u = 0 *)
(* expect Main.nan = 0 *)
(* expect Main.l = 8000000000 *)
(* expect Main.cut = -2 *)
(* expect Main.valid = true *)

PROGRAM Main
VAR big : REAL := 1.0E9; zero : REAL; a, b, nan, cut : INT; u : USINT; l : LINT; valid : BOOL; END_VAR
  a := REAL_TO_INT(big);
  b := REAL_TO_INT(-big);
  u := REAL_TO_USINT(-big);
  nan := REAL_TO_INT(zero / zero);
  l := TRUNC(big * 8.0);
  cut := REAL_TRUNC_INT(-2.9);
  valid := IS_VALID(big) AND NOT IS_VALID(big / zero);
END_PROGRAM
