(* about: arrays of structs and instances, nested and named repetitions, presets and constants give initial values *)
(* expect Main.code = 30 *)
(* expect Main.bands[1].lo = 5 *)
(* expect Main.bands[1].hi = 99 *)
(* expect Main.bands[3].hi = 6 *)
(* expect Main.bands[3].lo = 1 *)
(* expect Main.rows[1][1] = 7 *)
(* expect Main.rows[1][2] = 5 *)
(* expect Main.rows[2][1] = 4 *)
(* expect Main.grid[2,1] = 3 *)
(* expect Main.cube[1,2,2] = 2 *)
(* expect Main.cube[2,1,1] = 0 *)
(* expect Main.cube[2,2,1] = 9 *)
(* expect Main.named[2] = 8 *)
(* expect Main.named[3] = 1 *)
(* expect Main.sized[1] = 8 *)
(* expect Main.sized[3] = 0 *)
(* expect Main.timers[1].PT = "T#1s" *)
(* expect Main.timers[2].PT = "T#5ms" *)
(* expect Main.copy.lo = 3 *)
(* expect Main.cut = "bed" *)
(* expect Main.inline = "On" *)

TYPE
  Band : STRUCT lo : INT := 1; hi : INT := 9; END_STRUCT;
  Wide : Band := (hi := 99);
  Row : ARRAY[1..2] OF INT := [4, 5];
  Quick : TON := (PT := T#5ms);
  Level : (Low := 2, Mid, High := Mid * 10) USINT;
END_TYPE
VAR_GLOBAL CONSTANT
  SIZE : INT := PAIR * 2;
  PAIR : INT := 2;
  USUAL : Band := (lo := 3);
  NAME : STRING := CONCAT('bed', 's');
END_VAR

PROGRAM Main
VAR
  bands : ARRAY[1..3] OF Wide := [(lo := 5), 2((hi := 6))];
  rows : ARRAY[1..2] OF Row := [[7]];
  grid : ARRAY[1..2, 1..2] OF INT := [[1, 2], [3, 4]];
  cube : ARRAY[1..2, 1..2, 1..2] OF BYTE := [2(1, 2), 2(), 9];
  named : ARRAY[1..SIZE] OF INT := [PAIR(8), 1];
  sized : ARRAY[1..USUAL.lo] OF INT := [SIZEOF(grid)];
  timers : ARRAY[1..2] OF Quick := [(PT := T#1s)];
  copy : Band := USUAL;
  cut : STRING[3] := NAME;
  level : Level := High;
  inline : (Off, On) := On;
  code : INT;
END_VAR
  code := level;
END_PROGRAM
