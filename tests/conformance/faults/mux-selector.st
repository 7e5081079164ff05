(* about: a MUX selector with no input faults *)
(* fault 6: index *)

PROGRAM Main
VAR k : INT := 2; n : INT; END_VAR
  n := MUX(k, 10, 20);
END_PROGRAM
