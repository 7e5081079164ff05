(* about: arrays and structs are assigned whole, from variables, results and literals *)
(* expect Main.y = 8 *)
(* expect Main.b[1] = 1 *)
(* expect Main.b[2] = 8 *)
(* expect Main.p.y = 5 *)
(* expect Main.q.x = 2 *)
(* expect Main.place.name = "shed" *)
(* expect Main.tail.value = 6 *)

TYPE
  Point : STRUCT x, y : INT; END_STRUCT;
  Place EXTENDS Point : STRUCT name : STRING[8] := 'shed'; END_STRUCT;
  Node : STRUCT value : INT; next : REF_TO Node; END_STRUCT;
END_TYPE

FUNCTION Corner : Point
VAR_INPUT n : INT; END_VAR
  Corner := (x := n, y := n * 2);
END_FUNCTION

PROGRAM Main
VAR a, b : ARRAY[1..3] OF INT; p, q : Point; place : Place; y : INT; head, tail : Node; END_VAR
  y := Corner(4).y;
  a := [1, y, 3];
  b := a;
  a[1] := 0;
  p := (y := 5);
  place.x := 2;
  q := place;
  head.next := REF(tail);
  head.next^.value := 6;
END_PROGRAM
