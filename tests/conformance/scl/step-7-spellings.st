(* about: constants take their literal's type; `#` declares a name; a call may name its block *)
(* dialect: siemens *)
(* expect Main.mask = 4095 *)
(* expect Main.bit20 = 1048576 *)
(* expect Main.typed20 = 1048576 *)
(* expect Main.turned = 3 *)
(* expect Main.more = 100001 *)
(* expect Main.isAbove = true *)
(* expect Main.turn = 6.5 *)
(* expect Main.wait = "T#2s" *)
(* expect Main.T1 = 273.15 *)
(* expect Pump1.runs = 1 *)

FUNCTION_BLOCK Pump
VERSION : '1.0';
AUTHOR : farm
VAR runs : INT; END_VAR
BEGIN
  runs := runs + 1;
END_FUNCTION_BLOCK

DATA_BLOCK Pump1 Pump
BEGIN
END_DATA_BLOCK

ORGANIZATION_BLOCK Main
CONST
  ONES := 16#FFFFFFFF;
  ONE := 2#1;
  FIRST := DW#16#1;
  LOWEST := FIRST;
  BIG := 100000;
  BIGGER := BIG + 1;
  LEAST := -2147483648;
  HALF := 3.25;
  WHOLE := 2 * HALF;
  STEP := T#1s;
  STEPS := STEP * 2;
  ENDS := B#16#81;
  #T0 := 273.15;
END_CONST
VAR mask, bit20, typed20 : DWORD; turned : BYTE; #T1 : REAL; END_VAR
VAR more : DINT; isAbove : BOOL; turn : REAL; wait : TIME; END_VAR
BEGIN
  mask := SHR(IN := ONES, N := 20);
  bit20 := SHL(IN := ONE, N := 20);
  typed20 := SHL(IN := LOWEST, N := 20);
  turned := ROL(IN := ENDS, N := 1);
  more := BIGGER;
  isAbove := -1 > LEAST;
  turn := WHOLE;
  wait := STEPS;
  #T1 := #T0;
  Pump.Pump1();
END_ORGANIZATION_BLOCK
