(* about: a method that uses its block's in-out before any call has bound it faults *)
(* fault 7: pointer *)

FUNCTION_BLOCK Clerk
VAR_IN_OUT tally : INT; END_VAR
METHOD Bump
  tally := tally + 1;
END_METHOD
END_FUNCTION_BLOCK

PROGRAM Main
VAR clerk : Clerk; END_VAR
  clerk.Bump();
END_PROGRAM
