(* about: with EN false a function does not run and its target keeps its value *)
(* expect Main.kept = 9 *)
(* expect Main.halved = 3 *)
(* expect Main.quotient = 9 *)
(* expect Main.sum = 4 *)
(* expect Main.nested = 1 *)
(* expect Main.text = "old" *)
(* expect Main.keptRest = 9 *)
(* expect Main.rest = 1 *)
(* expect Main.skipped = false *)
(* expect Main.ran = true *)
(* expect Main.refused = false *)
(* expect Main.inverted = true *)
(* expect Main.divided = false *)
(* expect Main.added = true *)

FUNCTION Halve : INT
VAR_INPUT n : INT; END_VAR
VAR_OUTPUT rest : INT; END_VAR
  IF n < 0 THEN ENO := FALSE; RETURN; END_IF;
  Halve := n / 2;
  rest := n MOD 2;
END_FUNCTION

PROGRAM Main
VAR
  kept, halved, rest, keptRest, quotient, sum, nested, zero : INT := 9;
  skipped, ran, refused, divided, added, inverted : BOOL;
  text : STRING := 'old';
END_VAR
  zero := 0;
  skipped := TRUE;
  kept := Halve(EN := FALSE, n := 7, rest => keptRest, ENO => skipped);
  halved := Halve(EN := TRUE, n := 7, rest => rest, ENO => ran);
  refused := TRUE;
  Halve(n := -1, ENO => refused);
  Halve(n := -1, NOT ENO => inverted);
  quotient := DIV(EN := zero <> 0, IN1 := 10, IN2 := zero, ENO => divided);
  sum := ADD(EN := ran, IN1 := 1, IN2 := 2, IN3 := rest, ENO => added);
  nested := 1 + Halve(EN := skipped, n := 8);
  text := CONCAT(EN := skipped, IN1 := 'n', IN2 := 'ew');
END_PROGRAM
