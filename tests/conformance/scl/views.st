(* about: an AT view sees the high byte first and packed BOOLs, as on an S7 *)
(* dialect: siemens *)
(* expect Main.high = 18 *)
(* expect Main.state = 4863 *)
(* expect Main.set = 3 *)
(* expect Main.mask = 137 *)
(* expect Main.run = false *)
(* expect Main.fault = true *)
(* expect Main.speed = 258 *)
(* expect Main.flow = 1.5 *)
(* expect Main.frame[0] = 3 *)
(* expect Main.frame[1] = 170 *)
(* expect Main.frame[3] = 3 *)
(* expect Main.saved[1] = 255 *)
(* expect Main.low = 2 *)
(* expect Main.pair.b = 9 *)
(* expect Main.turned = 513 *)

FUNCTION "Low" : Byte
VAR_INPUT
  w : Word;
  halves AT w : Array[0..1] of Byte;
END_VAR
BEGIN
  #Low := #halves[1];
END_FUNCTION

FUNCTION "Bump" : Void
VAR_IN_OUT n : Int; END_VAR
BEGIN
  #n := #n + 1;
END_FUNCTION

FUNCTION "Turn" : Void
VAR_IN_OUT two : Array[0..1] of Byte; END_VAR
VAR_TEMP first : Byte; END_VAR
BEGIN
  #first := #two[0];
  #two[0] := #two[1];
  #two[1] := #first;
END_FUNCTION

ORGANIZATION_BLOCK "Main"
VAR
  state : Word := 16#1234;
  bytes AT state : Array[0..1] of Byte;
  mask : Byte := 2#1000_0101;
  bits AT mask : Array[0..7] of Bool;
  frame : Array[0..7] of Byte := [2, 16#AA, 1, 2, 16#3F, 16#C0, 0, 0];
  drive AT frame : Struct run, fault : Bool; speed : Int; flow : Real; END_STRUCT;
  pair : Struct a, b : Byte; END_STRUCT;
  both AT pair : Word;
  turned : Word := 16#0102;
  ends AT turned : Array[0..1] of Byte;
  saved : Array[0..1] of Byte;
  high, low : Byte; i, set, speed : Int; run, fault : Bool; flow : Real;
END_VAR
BEGIN
  #high := #bytes[0];
  #bytes[1] := 255;
  #saved := #bytes;
  FOR #i := 0 TO 7 DO
    IF #bits[#i] THEN #set := #set + 1; END_IF;
  END_FOR;
  #bits[3] := #bits[2];
  #bits[#set - 1] := FALSE;
  #run := #drive.run;
  #fault := #drive.fault;
  #speed := #drive.speed;
  #flow := #drive.flow;
  #drive.run := TRUE;
  "Bump"(n := #drive.speed);
  #low := "Low"(W#16#0102);
  "Turn"(two := #ends);
  #both := 1;
  #both.%X3 := TRUE;
END_ORGANIZATION_BLOCK
