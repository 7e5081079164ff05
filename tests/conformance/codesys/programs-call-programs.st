(* about: a program that another calls runs only then, and its variables are reached by its name *)
(* scans: 2 *)
(* expect Main.seen = 8 *)
(* expect Dosing.runs = 2 *)
(* expect Main.log[3] = 0 *)

PROGRAM Dosing
VAR_INPUT litres : INT; END_VAR
VAR_OUTPUT total : INT; END_VAR
VAR CONSTANT MOST : INT := 3; END_VAR
VAR runs : INT; END_VAR
  runs := runs + 1;
  total := total + litres;
END_PROGRAM

PROGRAM Main
VAR seen : INT; log : ARRAY[1..Dosing.MOST] OF INT; END_VAR
  Dosing(litres := 4);
  seen := Dosing.total;
END_PROGRAM
