(* about: a function's arrays, structs and strings, and its omitted inputs, take their initial values on each call *)
(* expect Main.first = 124 *)
(* expect Main.second = 124 *)
(* expect Main.given = 258 *)
(* expect Main.short = 120 *)
(* expect Main.label = "feed" *)

TYPE Dose : STRUCT litres : INT := 5; name : STRING[8] := 'feed'; END_STRUCT END_TYPE

FUNCTION Total : INT
VAR_INPUT dose : Dose := (litres := 7); extra : INT := 100; END_VAR
VAR_OUTPUT label : STRING; END_VAR
VAR
  steps : ARRAY[1..3] OF INT := [1, 2];
  spare : Dose;
  twice : INT := dose.litres * 2;
END_VAR
  steps[3] := steps[3] + 1;
  spare.litres := spare.litres + 1;
  label := CONCAT(label, dose.name);
  Total := steps[1] + steps[2] + steps[3] + spare.litres + twice + extra;
END_FUNCTION

PROGRAM Main
VAR first, second, given, short : INT; label : STRING; dose : Dose; END_VAR
  first := Total();
  second := Total(label => label);
  given := Total(dose := (litres := first, name := 'x'), extra := 0);
  short := Total(dose);
END_PROGRAM
