(* about: TIME mixes with milliseconds, DIV divides, and Ret_Val is the result *)
(* dialect: siemens *)
(* expect Main.longer = "T#1s250ms" *)
(* expect Main.isOver = true *)
(* expect Main.half = 4 *)

FUNCTION "Half" : Int
VAR_INPUT n : Int; END_VAR
BEGIN
  #Ret_Val := 1 + #n DIV 2;
END_FUNCTION

ORGANIZATION_BLOCK "Main"
VAR wait : Time := T#1s; extra : DInt := 300; longer : Time; isOver : Bool; half : Int; END_VAR
BEGIN
  #longer := #wait + #extra - 50;
  #isOver := 1200 < #longer AND #longer < 1300;
  #half := "Half"(n := 7);
END_ORGANIZATION_BLOCK
