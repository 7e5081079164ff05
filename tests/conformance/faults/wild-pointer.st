(* about: a pointer that has left the program's memory faults *)
(* fault 7: pointer *)

PROGRAM Main
VAR n : INT; p : POINTER TO INT; END_VAR
  p := ADR(n) + 1000000000;
  p^ := 1;
END_PROGRAM
