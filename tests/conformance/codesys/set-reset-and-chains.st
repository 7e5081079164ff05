(* about: S=, R=, chained assignments, empty arguments and REFERENCE inputs *)
(* expect Main.bound = true *)
(* expect Main.unbound = false *)
(* expect Main.set = true *)
(* expect Main.unset = false *)
(* expect Main.kept = true *)
(* expect Main.reset = false *)
(* expect Main.a = 4 *)
(* expect Main.b = 5 *)
(* expect Main.t.PT = "T#1s" *)

FUNCTION Bump : BOOL
VAR_INPUT n : REFERENCE TO INT; END_VAR
  Bump := __ISVALIDREF(n);
  IF Bump THEN n := n + 1; END_IF
END_FUNCTION

PROGRAM Main
VAR
  yes : BOOL := TRUE; no, set, unset, bound, unbound : BOOL; kept, reset : BOOL := TRUE;
  a, b : INT; nothing : REFERENCE TO INT; t : TON := (PT := T#1s);
END_VAR
  set S= yes;
  unset S= no;
  kept R= no;
  reset R= yes;
  a := b := 4;
  bound := Bump(b);
  unbound := Bump(nothing);
  t(IN := yes, PT := , Q => , ET => );
END_PROGRAM
