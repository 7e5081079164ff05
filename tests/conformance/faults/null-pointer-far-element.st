(* about: an element far from a null pointer faults, though its address would be good *)
(* fault 6: pointer *)

PROGRAM Main
VAR filler : ARRAY[0..999] OF BYTE; p : POINTER TO ARRAY[0..999] OF BYTE; END_VAR
  p^[500] := 1;
END_PROGRAM
