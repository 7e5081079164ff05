(* about: signed and unsigned numbers compare and combine by their values *)
(* expect Main.a = true *)
(* expect Main.b = true *)
(* expect Main.c = false *)
(* expect Main.d = true *)
(* expect Main.e = true *)
(* expect Main.sum = 3999999999 *)
(* expect Main.negated = -4000000000 *)
(* expect Main.scaled = 54932 *)

PROGRAM Main
VAR
  minus : DINT := -1;
  big : UDINT := 4000000000;
  huge : ULINT := 18446744073709551615;
  raw : UINT := 60000;
  one : USINT := 1;
  a, b, c, d, e : BOOL;
  sum, negated : LINT;
  scaled : UINT;
END_VAR
  a := minus < big;
  b := minus < huge;
  c := huge = minus;
  d := huge > -1;
  e := one - 2 < 0;
  sum := big + minus;
  negated := -big;
  scaled := raw * raw / 65535;
END_PROGRAM
