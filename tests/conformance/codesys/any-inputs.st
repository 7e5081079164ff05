(* about: a generic input describes the variable that it is given *)
(* expect Main.sum = 9.5 *)
(* expect Main.sizes = 2110 *)
(* expect Main.text = "" *)
(* expect Main.probe.class = "TYPE_ARRAY" *)
(* expect Main.fromLocal = 4.0 *)

FUNCTION AsReal : LREAL
VAR_INPUT number : ANY_NUM; END_VAR
VAR whole : POINTER TO INT; single : POINTER TO REAL; END_VAR
  CASE number.TypeClass OF
    __SYSTEM.TYPE_CLASS.TYPE_INT: whole := number.pValue; AsReal := whole^;
    __SYSTEM.TYPE_CLASS.TYPE_REAL: single := number.pValue; AsReal := single^;
  END_CASE
END_FUNCTION

FUNCTION Clear : DINT
VAR_INPUT data : ANY; END_VAR
VAR kept : __SYSTEM.AnyType; END_VAR
  kept := data;
  MEMSET(kept.pValue, 0, DINT_TO_UDINT(kept.diSize));
  Clear := kept.diSize;
END_FUNCTION

FUNCTION Forward : DINT
VAR_INPUT data : ANY; END_VAR
  Forward := Clear(data);
END_FUNCTION

FUNCTION OfLocal : LREAL
VAR four : INT := 4; END_VAR
  OfLocal := AsReal(four);
END_FUNCTION

FUNCTION_BLOCK Prober
VAR_INPUT what : ANY; END_VAR
VAR_OUTPUT class : __SYSTEM.TYPE_CLASS; END_VAR
  class := what.TypeClass;
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  i : INT := 7; r : REAL := 2.5; text : STRING(20) := 'wet';
  row : ARRAY[1..5] OF INT; probe : Prober;
  sum, fromLocal : LREAL; sizes : DINT;
END_VAR
  sum := AsReal(i) + AsReal(number := r);
  sizes := 100 * Forward(text) + Clear(row);
  probe(what := row);
  fromLocal := OfLocal();
END_PROGRAM
