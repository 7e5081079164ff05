(* Structures go by value through calls, in and out of a loop, and over each other in a union. *)
(* scans: 2 *)
(* expect Main.last.count = 12 *)
(* expect Main.last.level = 6.0 *)
(* expect Main.last.flag = true *)
(* expect Main.last.spare[5] = 7 *)
(* expect Main.picked = 7 *)
(* expect Main.both.tail.spare[1] = 7 *)
(* expect Main.both.tail.count = 3 *)

TYPE
  Tally : STRUCT
    spare : ARRAY[1..9] OF DINT;
    level : REAL;
    flag : BOOL;
    count : INT;
  END_STRUCT;
  Shifted : STRUCT
    before : DINT;
    inner : Tally;
  END_STRUCT;
  Overlaid : UNION
    head : Shifted;
    tail : Tally;
  END_UNION;
END_TYPE

FUNCTION Bumped : Tally
  VAR_INPUT
    soFar : Tally;
  END_VAR
  soFar.count := soFar.count + 1;
  IF soFar.count MOD 2 = 0 THEN soFar.level := soFar.level + 1.0; soFar.flag := TRUE; END_IF;
  Bumped := soFar;
END_FUNCTION

FUNCTION Spare : DINT
  VAR_INPUT
    tally : Tally;
    index : DINT;
  END_VAR
  Spare := tally.spare[index];
END_FUNCTION

PROGRAM Main
  VAR
    last : Tally := (spare := [4(0), 7]);
    both : Overlaid;
    picked, n : DINT;
    rounds : DINT := 3;
  END_VAR
  VAR_TEMP
    running : Tally;
  END_VAR

  running := last;
  FOR n := 1 TO rounds DO
    running := Bumped(Bumped(running));
  END_FOR;
  last := running;
  picked := Spare(running, rounds + 2);

  both.head.inner.spare[1] := 7;
  both.head.inner.count := 3;
  both.tail := both.head.inner;
END_PROGRAM
