(* about: an ARRAY[*] is checked against the bounds that it was given *)
(* fault 6: index *)

FUNCTION Third : INT
VAR_IN_OUT cells : ARRAY[*] OF INT; END_VAR
  Third := cells[3];
END_FUNCTION

PROGRAM Main
VAR cells : ARRAY[4..9] OF INT; n : INT; END_VAR
  n := Third(cells);
END_PROGRAM
