(* about: generic constants are refused by name, with nothing in their wake *)

FUNCTION_BLOCK Base VAR k : INT; END_VAR END_FUNCTION_BLOCK

FUNCTION_BLOCK Ring
VAR_GENERIC CONSTANT size : DINT := 1; END_VAR //! E0122 VAR_GENERIC
EXTENDS Base
VAR slots : ARRAY[1..size] OF INT; END_VAR
  slots[1] := k;
END_FUNCTION_BLOCK

PROGRAM Main
VAR r : Ring<8>; END_VAR //! E0122 generic
  r();
  Tc2_System.F_GetTaskInfo(); //! E0207 Tc2_System
  Tc2_System.F_CheckMemoryArea();
END_PROGRAM
