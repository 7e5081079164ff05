(* about: a generic block that needs a larger one of its own kind is refused *)
(* error 6: limit *)

FUNCTION_BLOCK Chain
VAR_GENERIC CONSTANT size : DINT; END_VAR
VAR next : POINTER TO Chain<size + 1>; END_VAR
END_FUNCTION_BLOCK

PROGRAM Main
VAR chain : Chain<1>; END_VAR
END_PROGRAM
