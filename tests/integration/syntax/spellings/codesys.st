//= Main.table[4] 7
//= Main.mode 2
//= Main.first 9
//= Main.flags 8
//= Main.seen true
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
  IF seen := first > 0 THEN ; END_IF
  /* a comment as in C */
END_PROGRAM
