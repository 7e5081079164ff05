(* about: each element of an array takes its own FB_init arguments, in the order of memory *)
(* checked with: reasoning only *)
(* expect Main.pumps[1].id = 1 *)
(* expect Main.pumps[2].id = 2 *)
(* expect Main.pumps[2].speed = 20 *)
(* expect Main.pumps[3].speed = 7 *)
(* expect Main.grid[0,1].id = 12 *)
(* expect Main.grid[1,0].id = 13 *)
(* expect Main.stations[2].pair[1].speed = 50 *)
(* expect Main.stations[2].pair[2].speed = 60 *)

FUNCTION_BLOCK Pump
VAR id, speed : INT; END_VAR
METHOD FB_init : BOOL
VAR_INPUT bInitRetains, bInCopyCode : BOOL; number : INT; rate : INT := 7; END_VAR
  id := number;
  speed := rate;
END_METHOD
END_FUNCTION_BLOCK

FUNCTION_BLOCK Station
VAR pair : ARRAY[1..2] OF Pump[(5, 50), (6, 60)]; END_VAR
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  pumps : ARRAY[1..3] OF Pump[(number := 1, rate := 10), (rate := 20, number := 2), (3)];
  grid : ARRAY[0..1, 0..1] OF Pump[(11), (12), (13), (14)];
  stations : ARRAY[1..2] OF Station;
END_VAR
END_PROGRAM
