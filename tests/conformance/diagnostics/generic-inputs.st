(* about: a generic input takes a variable of its family, and is no number itself *)

FUNCTION Twice : LREAL
VAR_INPUT x : ANY_NUM; END_VAR
VAR spare : ANY; END_VAR //! E0309 `spare` generic
  Twice := x * 2; //! E0303 pValue
  Twice := x; //! E0301 pValue
  spare := 1;
END_FUNCTION

PROGRAM Main
VAR name : STRING; y : LREAL; END_VAR
  y := Twice(name); //! E0301 `x` ANY_NUM `name` STRING
  y := Twice(y + 1.0); //! E0301 not a variable
END_PROGRAM
