(* about: a call on the right of AND or OR that could only fault is skipped, and one that writes is not *)
(* expect Main.a = false *)
(* expect Main.b = true *)
(* expect Main.c = false *)
(* expect Main.d = false *)
(* expect writes = 1 *)

VAR_GLOBAL writes : INT; END_VAR

FUNCTION Share : INT
VAR_INPUT beds : INT; END_VAR
VAR litres : INT; END_VAR
  litres := 600;
  Share := litres / beds;
END_FUNCTION

FUNCTION Noted : BOOL
  writes := writes + 1;
END_FUNCTION

FUNCTION Indirect : BOOL
  Indirect := Noted();
END_FUNCTION

PROGRAM Main
VAR beds : INT; p : REF_TO INT; a, b, c, d : BOOL; END_VAR
  a := beds <> 0 AND Share(beds) > 1;
  b := beds = 0 OR 600 / beds > 1;
  c := p <> NULL AND p^ > 0;
  d := beds <> 0 AND NOT (beds > 1 OR Indirect());
END_PROGRAM
