(* about: pointers, references and in-outs of a base reach the derived body and methods, at any depth of a tree *)
(* expect Main.total = 211 *)
(* expect Main.pallet.ran = 2 *)
(* expect Main.pallet.weight = 200 *)

FUNCTION_BLOCK Part
VAR_INPUT weight : INT := 1; END_VAR
VAR_OUTPUT ran : INT; END_VAR
METHOD Total : INT Total := weight; END_METHOD
  ran := 1;
END_FUNCTION_BLOCK

FUNCTION_BLOCK Crate EXTENDS Part
VAR_INPUT inside : REF_TO Part; END_VAR
METHOD Total : INT
  VAR own : ARRAY[1..1] OF INT; END_VAR
  own[1] := weight;
  Total := inside^.Total() + own[1];
END_METHOD
  ran := 2;
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  bolt : Part;
  box : Crate := (weight := 10, inside := REF(bolt));
  pallet : Crate := (weight := 100, inside := REF(box));
  any : REFERENCE TO Part;
  total : INT;
END_VAR
  any REF= pallet;
  any(weight := 200);
  total := any.Total();
END_PROGRAM
