PROGRAM Fill
  VAR full, valve : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Filling := NOT full; END_TRANSITION
  STEP Filling:
    valve(N);
    Count(L, T#5s);
  END_STEP
  TRANSITION FROM Filling TO Idle
    := full;
  END_TRANSITION
  ACTION Count:
    LD full
    AND( valve
      OR full
    )
    JMPC done
    LD -5
    GT 3
    ST full
  done: RET
  END_ACTION
END_PROGRAM
