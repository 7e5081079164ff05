(* about: a call that leaves out an in-out faults if no call has given it yet *)
(* fault 11: pointer *)

FUNCTION_BLOCK Loader
VAR_IN_OUT store : INT; END_VAR
  store := store + 1;
END_FUNCTION_BLOCK

PROGRAM Main
VAR auger : Loader; weight : INT; END_VAR
  auger();
  auger(store := weight);
END_PROGRAM
