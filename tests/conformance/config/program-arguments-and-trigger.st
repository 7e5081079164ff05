(* about: a program instance takes arguments, and a SINGLE task runs on a rising edge *)
(* scans: 6 *)
(* expect shown = 12 *)
(* expect loose.total = 60 *)
(* expect rare.total = 3 *)

PROGRAM Counter
VAR_INPUT step : INT; END_VAR
VAR_OUTPUT total : INT; pulse : BOOL; END_VAR
  total := total + step;
  pulse := total MOD 4 = 0;
END_PROGRAM

CONFIGURATION Farm
  VAR_GLOBAL shown : INT; go : BOOL; END_VAR
  RESOURCE Shed ON PLC
    TASK Cyclic(INTERVAL := T#10ms, PRIORITY := 1);
    TASK OnGo(SINGLE := go, PRIORITY := 2);
    PROGRAM steady WITH Cyclic : Counter(step := 2, total => shown, pulse => go);
    PROGRAM rare WITH OnGo : Counter(step := 1);
    PROGRAM loose : Counter(step := 10);
  END_RESOURCE
END_CONFIGURATION
