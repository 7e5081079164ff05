(* about: variables at one location are one, and locations of different sizes do not overlap *)
(* expect Main.seen = -5 *)
(* expect Main.flag = true *)
(* expect Main.bit = false *)
(* expect %IW0 = -5 *)
(* expect %IW0.1 = 3 *)
(* expect %QX12 = true *)
(* expect %MB7 = 9 *)

VAR_GLOBAL
  raw AT %IW0 : INT := -5;
  coils AT %QX1.6 : ARRAY[0..3] OF BOOL;
END_VAR

PROGRAM Main
VAR
  same AT %IW0 : INT;
  bit AT %IX0.0 : BOOL;
  deep AT %IW0.1 : WORD := 3;
  AT %MB7 : BYTE := 9;
  seen : INT;
  flag : BOOL;
END_VAR
  seen := same;
  %QX12 := %MB7 = 9;
  coils[2] := TRUE;
  flag := %QX2.0;
END_PROGRAM
