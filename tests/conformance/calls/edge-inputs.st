(* about: R_EDGE and F_EDGE inputs are true for one call *)
(* scans: 6 *)
(* expect Main.gate.rises = 2 *)
(* expect Main.gate.falls = 1 *)
(* expect Main.gate.opened = true *)

FUNCTION_BLOCK Gate
VAR_INPUT
  opened : BOOL R_EDGE;
  closed : BOOL F_EDGE;
END_VAR
VAR_OUTPUT rises, falls : INT; END_VAR
  IF opened THEN rises := rises + 1; END_IF;
  IF closed THEN falls := falls + 1; END_IF;
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  gate : Gate;
  level : ARRAY[0..5] OF BOOL := [FALSE, TRUE, TRUE, FALSE, TRUE, TRUE];
  k : INT;
END_VAR
  gate(opened := level[k], closed := level[k]);
  k := k + 1;
END_PROGRAM
