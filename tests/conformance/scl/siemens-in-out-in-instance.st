(* about: a block keeps its simple in-outs, so a call may leave one out *)
(* dialect: siemens *)
(* expect Main.given = 6 *)
(* expect Main.kept = 7 *)
(* expect Main.set = 21 *)

FUNCTION_BLOCK "Stepper"
VAR_IN_OUT n : Int; END_VAR
BEGIN
  #n := #n + 1;
END_FUNCTION_BLOCK

ORGANIZATION_BLOCK "Main"
VAR stepper : "Stepper"; given : Int := 5; kept, set : Int; END_VAR
BEGIN
  #stepper(n := #given);
  #stepper();
  #kept := #stepper.n;
  #stepper.n := 20;
  #stepper();
  #set := #stepper.n;
END_ORGANIZATION_BLOCK
