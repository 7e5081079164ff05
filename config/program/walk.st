// Goes through the beds once, and stays at each for stepTime.
FUNCTION_BLOCK Walk
  VAR_INPUT
    start : BOOL;      // Acts as it comes on
    abandon : BOOL;
    stepTime : TIME;
  END_VAR
  VAR_OUTPUT
    running : BOOL;
    bed : INT;         // 0 when not running
    timeLeft : TIME;   // At this bed
  END_VAR
  VAR
    started : R_TRIG;
    stepTimer : TON;
  END_VAR

  started(CLK := start);
  stepTimer(PT := stepTime);
  IF abandon THEN
    bed := 0;
  ELSIF started.Q OR stepTimer.Q THEN
    bed := SEL(started.Q, (bed + 1) MOD (BED_COUNT + 1), 1);
    stepTimer(IN := FALSE);   // A timer starts again only once it has seen IN off
  END_IF;

  running := bed > 0;
  stepTimer(IN := running);
  timeLeft := SEL(running, T#0s, stepTime - stepTimer.ET);
END_FUNCTION_BLOCK
