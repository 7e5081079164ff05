(* about: a block that declares EN and ENO gets their usual meaning *)
(* dialect: matiec *)
(* expect Main.auger.turns = 1 *)
(* expect Main.first = true *)
(* expect Main.second = false *)

FUNCTION_BLOCK Auger
VAR_INPUT EN : BOOL := TRUE; END_VAR
VAR_OUTPUT ENO : BOOL; turns : INT; END_VAR
  turns := turns + 1;
END_FUNCTION_BLOCK

PROGRAM Main
VAR auger : Auger; first, second : BOOL; END_VAR
  auger(ENO => first);
  auger(EN := FALSE, ENO => second);
END_PROGRAM
