(* about: TO_STRING gives an enum's number, or its name where the enum asks for that *)
(* expect Main.a = "Manual/Auto" *)
(* expect Main.b = "1" *)
(* expect Main.c = "9" *)

{attribute 'to_string'}
TYPE Mode : (Auto, Manual := 5); END_TYPE
TYPE Gear : (Low, High); END_TYPE

PROGRAM Main
VAR mode : Mode := Mode.Manual; gear : Gear := Gear.High; a, b, c : STRING; END_VAR
  a := CONCAT(TO_STRING(mode), '/', TO_STRING(Mode.Auto));
  b := TO_STRING(gear);
  mode := 9;
  c := TO_STRING(mode);
END_PROGRAM
