(* about: __NEW takes a type that can be made, and __DELETE a pointer *)

FUNCTION_BLOCK ABSTRACT Device
END_FUNCTION_BLOCK

PROGRAM Main
VAR p : POINTER TO INT; d : POINTER TO Device; n : INT; END_VAR
  p := __NEW(n); //! E0303 not a type
  d := __NEW(Device); //! E0303 abstract
  p := __NEW(); //! E0403 one argument
  __DELETE(n); //! E0303 pointer
END_PROGRAM
