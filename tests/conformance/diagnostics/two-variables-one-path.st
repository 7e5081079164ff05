(* about: a global and a program of one name would have one path *)

VAR_GLOBAL Main : INT; END_VAR
PROGRAM Main END_PROGRAM //! E0205 path Main
