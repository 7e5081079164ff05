(* about: the index of a called instance, and of a compound assignment, is evaluated once *)
(* expect Main.n = 3 *)
(* expect Main.count = 1 *)
(* expect Main.counters[1].Q = true *)
(* expect Main.sums[2] = 5 *)
(* expect Main.flags[3] = 4 *)

FUNCTION Next : INT
VAR_IN_OUT n : INT; END_VAR
  n := n + 1;
  Next := n;
END_FUNCTION

PROGRAM Main
VAR
  counters : ARRAY[1..3] OF CTU;
  sums : ARRAY[1..3] OF INT;
  flags : ARRAY[1..3] OF BYTE;
  n, count : INT;
END_VAR
  counters[Next(n)](CU := TRUE, PV := 1, CV => count);
  sums[Next(n)] += 5;
  flags[Next(n)].2 := TRUE;
END_PROGRAM
