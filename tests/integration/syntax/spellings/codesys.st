//= Main.table[4] 7
//= Main.mode 2
//= Main.first 9
//= Main.flags 8
//= Main.seen true
//= Main.shifts[1] -1
//= Main.shifts[2] -5
//= Main.shifts[3] 0
//= Main.shifts[4] 4
//= Main.shifts[5] -2
//= Main.quarter "TOD#06:15:00"
{define RAIN_SENSOR 'digital'}
{undefine BENCH}
PROGRAM Main
VAR
  {attribute 'brace' := '}'}
  table : ARRAY[1..4] OF INT := 1, 3(7);
  mode, first, second : INT;
  flags : BYTE;
  seen : BOOL;
  shifts : ARRAY[1..5] OF INT;
  quarter : TOD := TOD#6:15;
END_VAR
  {region 'it''s folded (in the editor); only'}
  {IF defined (BENCH)}
  mode := this is never read $
  {ELSIF hasvalue (RAIN_SENSOR, 'digital') AND NOT defined (BENCH)}
  mode := 2;
  {ELSE}
  mode := 3;
  {END_IF}
  {endregion}
  first := second := 9;
  flags.3 := TRUE;
  shifts[1] := SHR(mode - 3, 1);
  shifts[2] := SHR(-first, 1);
  shifts[3] := SHR(-first, 16);
  shifts[4] := SHR(first, 1);
  shifts[5] := SHR(INT#-8, 2);
  IF seen := first > 0 THEN ; END_IF
  /* a comment as in C */
END_PROGRAM
