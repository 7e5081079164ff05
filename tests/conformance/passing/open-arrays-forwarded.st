(* about: ARRAY[*] has any rank, is handed on, and works in blocks and methods *)
(* expect Main.last = 9 *)
(* expect Main.top = 7 *)
(* expect Main.survey.trace = 6 *)
(* expect Main.survey.bytes = 12 *)

FUNCTION Trace : INT
VAR_IN_OUT m : ARRAY[*, *] OF INT; END_VAR
VAR i : DINT; END_VAR
  FOR i := 0 TO UPPER_BOUND(m, 1) - LOWER_BOUND(m, 1) DO
    Trace := Trace + m[LOWER_BOUND(m, 1) + i, LOWER_BOUND(m, 2) + i];
  END_FOR;
END_FUNCTION

FUNCTION_BLOCK Survey
VAR_IN_OUT m : ARRAY[*, *] OF INT; END_VAR
VAR_OUTPUT trace : INT; bytes : UDINT; END_VAR
METHOD Last : INT
  VAR_INPUT row : ARRAY[*] OF INT; END_VAR
  Last := row[UPPER_BOUND(row, 1)];
END_METHOD
  trace := Trace(m);
  bytes := SIZEOF(m);
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  grid : ARRAY[-1..0, 5..7] OF INT := [1, 2, 3, 4, 5, 6];
  row : ARRAY[3..4] OF INT := [8, 9];
  survey : Survey;
  last, top : INT;
END_VAR
  survey(m := grid);
  last := survey.Last(row);
  top := UPPER_BOUND(grid, 2);
END_PROGRAM
