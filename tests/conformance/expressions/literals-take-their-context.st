(* about: a real literal, and arithmetic on literals, has the width of its context *)
(* expect Main.a = true *)
(* expect Main.b = true *)
(* expect Main.c = true *)
(* expect Main.d = true *)
(* expect Main.e = true *)
(* expect Main.f = true *)
(* expect Main.mask = 4294967294 *)
(* expect Main.low = 254 *)
(* expect Main.shifted = 2147483648 *)

PROGRAM Main
VAR
  tenth : REAL := 0.1;
  fine : LREAL := 0.1;
  single : REAL;
  double, scaled : LREAL;
  three : INT := 3;
  a, b, c, d, e, f : BOOL;
  mask, shifted : DWORD;
  low : BYTE;
END_VAR
  a := tenth = 0.1;
  b := fine = 0.1;
  single := 16777216.0 + 1.0 + 1.0;
  c := single = 16777216.0;
  double := 16777216.0 + 1.0 + 1.0;
  d := double = 16777218.0;
  scaled := three * 0.1;
  e := scaled = 3.0 * fine;
  f := tenth = SEL(a, 0.2, 0.1);
  mask := NOT 1;
  low := NOT 1;
  shifted := SHL(1, three + 28);
END_PROGRAM
