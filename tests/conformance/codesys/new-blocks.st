(* about: __NEW runs FB_init and __DELETE runs FB_exit, also from methods and initial values *)
(* scans: 100 *)
(* expect Main.first = 30 *)
(* expect Main.own = 4 *)
(* expect Main.latest = 1000 *)
(* expect Main.rounds = 100 *)
(* expect exits = 21 *)

VAR_GLOBAL exits : INT; END_VAR

INTERFACE Source
METHOD Flow : INT END_METHOD
END_INTERFACE

FUNCTION_BLOCK Pump IMPLEMENTS Source
VAR rate : INT; END_VAR
METHOD FB_init : BOOL
  VAR_INPUT bInitRetains, bInCopyCode : BOOL; litres : INT := 4; END_VAR
  rate := litres;
END_METHOD
METHOD FB_exit : BOOL
  VAR_INPUT bInCopyCode : BOOL; END_VAR
  exits := exits * 10 + 1;
END_METHOD
METHOD Flow : INT
  Flow := rate;
END_METHOD
END_FUNCTION_BLOCK

FUNCTION_BLOCK Booster EXTENDS Pump
METHOD FB_exit : BOOL
  VAR_INPUT bInCopyCode : BOOL; END_VAR
  exits := 2;
END_METHOD
METHOD Flow : INT
  Flow := rate * 10;
END_METHOD
END_FUNCTION_BLOCK

FUNCTION_BLOCK Station
VAR held : POINTER TO Pump; feed : Source; END_VAR
METHOD FB_init : BOOL
  VAR_INPUT bInitRetains, bInCopyCode : BOOL; litres : INT; END_VAR
  held := __NEW(Booster(litres));
  feed := held^;
END_METHOD
METHOD FB_exit : BOOL
  VAR_INPUT bInCopyCode : BOOL; END_VAR
  __DELETE(held);
END_METHOD
METHOD Flow : INT
  Flow := feed.Flow();
END_METHOD
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  fixed : Station(litres := 3);
  pump : POINTER TO Pump := __NEW(Pump);
  passing : POINTER TO Station;
  first, own, latest, rounds : INT;
END_VAR
  rounds := rounds + 1;
  passing := __NEW(Station(litres := rounds));
  latest := passing^.Flow();
  __DELETE(passing);
  first := fixed.Flow();
  own := pump^.Flow();
END_PROGRAM
