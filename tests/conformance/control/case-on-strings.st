(* about: CASE compares whole strings, evaluates its selector once, and may be left by EXIT *)
(* checked with: reasoning only *)
(* expect Main.trail = "1229300" *)
(* expect Main.calls = 1 *)
(* expect Main.picked = 2 *)
(* expect Main.wide = 2 *)
(* expect Main.i = 3 *)

VAR_GLOBAL CONSTANT HALT : STRING := 'stop'; END_VAR

FUNCTION Next : STRING
VAR_IN_OUT calls : INT; END_VAR
  calls := calls + 1;
  Next := INT_TO_STRING(calls);
END_FUNCTION

PROGRAM Main
VAR
  words : ARRAY[1..7] OF STRING[8] := ['start', 'stop', 'abort', '', 'north', 'START', 'started'];
  name : WSTRING := "río";
  trail : STRING;
  calls, picked, wide, i : INT;
END_VAR
  FOR i := 1 TO 7 DO
    CASE words[i] OF
      'start': trail := CONCAT(trail, '1');
      HALT, 'abort': trail := CONCAT(trail, '2');
      'm'..'p': trail := CONCAT(trail, '3');
      '': trail := CONCAT(trail, '9');
    ELSE
      trail := CONCAT(trail, '0');
    END_CASE;
  END_FOR;
  CASE Next(calls) OF
    '0': picked := 1;
    '1': picked := 2;
    '2': picked := 3;
  END_CASE;
  CASE name OF
    "rio": wide := 1;
    "río": wide := 2;
  END_CASE;
  FOR i := 1 TO 7 DO
    CASE words[i] OF
      'abort': EXIT;
    END_CASE;
  END_FOR;
END_PROGRAM
