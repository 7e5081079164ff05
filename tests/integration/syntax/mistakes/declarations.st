TYPE Bed :
  STRUCT
    area REAL; //! E0110 `:`
    open : BOOL;
  END_STRUCT;
END_TYPE

TYPE Mode : (Off, Auto Manual); END_TYPE //! E0110 `,` or `)`

FUNCTION_BLOCK Valve
VAR_INPT //! E0110 did you mean VAR_INPUT
  open : BOOL;
END_VAR
END_FUNCTION_BLOCK

FUNCTON Half : INT //! E0110 did you mean FUNCTION
VAR_INPUT x : INT; END_VAR
  Half := x / 2;
END_FUNCTION

PROGRAM Main
VAR
  north : Bed;
  state : Mode;
  inlet : Valve;
  hours : INT = 3; //! E0117 :=
  totals : ARRAY[4] OF INT; //! E0110 upper bound
  do : BOOL; //! E0118 keyword
  wet : BOOL //! E0111
  dry : BOOL;
END_VAR
  north.area := 2.0;
  state := Manual;
  inlet(open := wet OR dry);
  totals[1] := Half(hours);
  do := TRUE;
  wet := do;
END_PROGRAM
