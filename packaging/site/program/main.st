// Waters for a while when asked to: furrow set Main.water TRUE
PROGRAM Main
  VAR
    water : BOOL;   // Set it to begin; it clears itself at the end
    valve : BOOL;
    timer : TON;
  END_VAR
  VAR RETAIN
    duration : TIME := T#10s;
    waterings : UDINT;
  END_VAR

  timer(IN := water, PT := duration);
  IF timer.Q THEN
    water := FALSE;
    waterings := waterings + 1;
  END_IF;
  valve := water;
END_PROGRAM
