(* about: a pragma at the top of a file chooses its dialect, with no settings *)
(* checked with: reasoning only *)
(* expect Main.seconds = 2 *)
(* expect Main.fall.Q = true *)
{dialect matiec}

PROGRAM Main
VAR seconds : DINT; fall : F_TRIG; END_VAR
  seconds := TIME_TO_DINT(T#2s);
  fall(CLK := FALSE);
END_PROGRAM
