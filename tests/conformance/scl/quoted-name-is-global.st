(* about: a quoted name calls the function, and a `#` the instance of the same name *)
(* expect Main.opened = 8 *)
(* expect Main.valve.Q = true *)

FUNCTION "Valve" : Int
VAR_INPUT n : Int; END_VAR
BEGIN
  #Valve := 2 * #n;
END_FUNCTION

ORGANIZATION_BLOCK "Main"
VAR valve : R_TRIG; opened : Int; END_VAR
BEGIN
  #opened := "Valve"(n := 4);
  #valve(CLK := TRUE);
END_ORGANIZATION_BLOCK
