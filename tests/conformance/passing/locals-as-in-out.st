(* about: a function's own inputs, locals and result can be passed on as in-outs *)
(* expect Main.result = 52 *)
(* expect Main.seed = 10 *)

FUNCTION Double
VAR_IN_OUT n : DINT; END_VAR
  n := n * 2;
END_FUNCTION

FUNCTION Work : DINT
VAR_INPUT given : DINT; END_VAR
VAR own : DINT := 3; END_VAR
  Double(given);
  Double(own);
  Work := given + own;
  Double(Work);
  IF Work > 0 THEN RETURN; END_IF;
  Work := -1;
END_FUNCTION

PROGRAM Main
VAR seed : DINT := 10; result : DINT; END_VAR
  result := Work(seed);
END_PROGRAM
