PROGRAM Test
  VAR RETAIN
    z : ARRAY[0..3] OF IrrigationZone := [4((duration := T#5m))];
    s : ZoneSequencer;
    passes : ARRAY[0..3] OF REAL := [4(1.0)];
    isCalled : BOOL := TRUE;
    everAgainstShut : BOOL;
  END_VAR
  VAR open : ARRAY[0..3] OF BOOL; flow : REAL; i : INT; END_VAR

  IF isCalled THEN s(zones := z, flow := flow); END_IF;
  flow := 0.0;
  FOR i := 0 TO 3 DO
    z[i]();   // A second call does no harm
    open[i] := z[i].valve;
    IF open[i] AND s.demand THEN flow := flow + z[i].nominalFlow * passes[i]; END_IF;
  END_FOR;
  everAgainstShut := everAgainstShut OR (isCalled AND s.demand
    AND NOT (s.master AND (open[0] OR open[1] OR open[2] OR open[3])));
END_PROGRAM
