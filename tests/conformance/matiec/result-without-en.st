(* about: with EN false a function gives its type's initial value, which drops the coil after it *)
(* dialect: matiec *)
(* expect Main.high = false *)
(* expect Main.sum = 0 *)
(* expect Main.ran = false *)
(* expect Main.enabled = 41 *)

PROGRAM Main
VAR go : BOOL; high, ran : BOOL := TRUE; level, sum : INT := 40; enabled : INT; END_VAR
  high := GT(EN := go, IN1 := level, IN2 := 30, ENO => ran);
  sum := ADD(EN := go, IN1 := level, IN2 := 1);
  enabled := ADD(EN := NOT go, IN1 := level, IN2 := 1);
END_PROGRAM
