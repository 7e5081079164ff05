(* about: ** groups from the left, and a sign binds tighter *)
(* expect Main.a = 64.0 *)
(* expect Main.b = 4.0 *)
(* expect Main.c = 9.0 *)
(* expect Main.size = 256 *)

PROGRAM Main
VAR two : REAL := 2.0; n : INT := 3; a, b, c : REAL; size : INT; END_VAR
  a := two ** 3 ** 2;
  b := -two ** 2;
  c := n ** 2;
  size := 2 ** 8;
END_PROGRAM
