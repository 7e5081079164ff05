(* about: FB_init runs once for each instance, the base's first, with the arguments of the declaration *)
(* scans: 2 *)
(* expect Main.drive.unit = 7 *)
(* expect Main.drive.trail = 14 *)
(* expect Main.spares[2].unit = 1 *)
(* expect Main.spares[2].trail = 1 *)

FUNCTION_BLOCK Device
VAR_OUTPUT unit, trail : INT; END_VAR
METHOD FB_init : BOOL
  VAR_INPUT bInitRetains, bInCopyCode : BOOL; address : INT := 1; END_VAR
  unit := address;
  trail := trail * 10 + 1;
END_METHOD
END_FUNCTION_BLOCK

FUNCTION_BLOCK Drive EXTENDS Device
METHOD FB_init : BOOL
  VAR_INPUT bInitRetains, bInCopyCode : BOOL; address, poles : INT; END_VAR
  trail := trail * 10 + poles;
END_METHOD
END_FUNCTION_BLOCK

PROGRAM Main
VAR drive : Drive(address := 7, poles := 4); spares : ARRAY[1..2] OF Device; END_VAR
END_PROGRAM
