(* about: a block whose every instance would make another is recursion *)

FUNCTION_BLOCK Link //! E0406 Link itself
VAR next : POINTER TO Link := __NEW(Link); END_VAR
END_FUNCTION_BLOCK

PROGRAM Main
VAR chain : Link; END_VAR
  chain();
END_PROGRAM
