(* about: a REF_TO keeps to its type, where a POINTER TO takes any address *)

FUNCTION_BLOCK Valve END_FUNCTION_BLOCK
FUNCTION_BLOCK TimedValve EXTENDS Valve VAR left : TIME; END_VAR END_FUNCTION_BLOCK

PROGRAM Main
VAR
  timed : TimedValve; any : REF_TO Valve; one : REF_TO TimedValve;
  level : REAL; count : REF_TO DINT; bits : POINTER TO DINT;
END_VAR
  any := REF(timed);
  one ?= any;
  one := any; //! E0301 REF_TO Valve ?=
  count := REF(level); //! E0301 REF_TO DINT
  count := NULL;
  bits := ADR(level);
END_PROGRAM
