(* about: users' names hide the library's, which keeps its own, and a variable may share a name with its type or a function *)
(* scans: 2 *)
(* expect Main.max = 4 *)
(* expect Main.len = 3 *)
(* expect Main.own = -5 *)
(* expect Main.litres = 318 *)
(* expect Main._under = 1 *)
(* expect Main.ton.calls = 2 *)
(* expect Main.real_one.Q = true *)

FUNCTION_BLOCK TON
VAR_OUTPUT calls : INT; END_VAR
  calls := calls + 1;
END_FUNCTION_BLOCK

FUNCTION LIMIT : INT
VAR_INPUT n : INT; END_VAR
  LIMIT := -n;
END_FUNCTION

FUNCTION TO_LITRES : INT
VAR_INPUT barrels : INT; END_VAR
  TO_LITRES := barrels * 159;
END_FUNCTION

PROGRAM Main
VAR
  ton : TON;
  real_one : TON_TIME;
  max, len, own, litres, _under : INT;
END_VAR
  ton();
  real_one(IN := TRUE, PT := T#10ms);
  max := MAX(3, 4);
  len := LEN('abc');
  own := LIMIT(5);
  litres := TO_LITRES(2);
  _under := 1;
END_PROGRAM
