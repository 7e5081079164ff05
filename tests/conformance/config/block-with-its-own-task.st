(* about: only its task runs a block that has one; a call of it passes values *)
(* scans: 10 *)
(* expect split.meter.runs = 2 *)
(* expect split.meter.total = 7 *)
(* expect split.seen = 7 *)
(* expect split.other.runs = 10 *)
(* expect whole.meter.runs = 10 *)
(* expect whole.seen = 55 *)

FUNCTION_BLOCK Meter
VAR_INPUT litres : INT; END_VAR
VAR_OUTPUT runs, total : INT; END_VAR
  runs := runs + 1;
  total := total + litres;
END_FUNCTION_BLOCK

PROGRAM Line
VAR scans, seen : INT; meter, other : Meter; END_VAR
  scans := scans + 1;
  meter(litres := scans, total => seen);
  other();
END_PROGRAM

CONFIGURATION Farm
  RESOURCE Shed ON PLC
    TASK Fast(INTERVAL := T#10ms, PRIORITY := 1);
    TASK Slow(INTERVAL := T#50ms, PRIORITY := 2);
    PROGRAM split WITH Fast : Line(meter WITH Slow);
    PROGRAM whole WITH Fast : Line;
  END_RESOURCE
END_CONFIGURATION
