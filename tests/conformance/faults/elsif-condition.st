(* about: a fault in the condition of an ELSIF names that line *)
(* fault 8: zero *)

PROGRAM Main
VAR n : INT; END_VAR
  IF n > 0 THEN
    n := 1;
  ELSIF 5 / n > 1 THEN
    n := 2;
  END_IF;
END_PROGRAM
