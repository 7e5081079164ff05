(* about: a value that two enums have takes its meaning from its context *)
(* expect Main.pump = "Off" *)
(* expect Main.a = true *)
(* expect Main.b = true *)
(* expect Main.n = 1 *)
(* expect Main.picked = "Off" *)

TYPE
  Pump : (Off, Running);
  Valve : (Open, Off);
END_TYPE

FUNCTION Code : INT
VAR_INPUT v : Valve; END_VAR
  Code := TO_INT(v);
END_FUNCTION

PROGRAM Main
VAR pump : Pump := Running; valve, picked : Valve; a, b : BOOL; n : INT; Open : BOOL; END_VAR
  pump := Off;
  valve := Off;
  a := valve = Off AND Off = valve;
  b := valve <> Open;
  n := Code(Off);
  picked := SEL(a, Open, Off);
END_PROGRAM
