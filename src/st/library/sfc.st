// What the code of a chart calls. syntax/sfc/code writes those calls.

// The state of a chart as a whole.
FUNCTION_BLOCK __SfcChart
  VAR_INPUT
    __networks : INT;   // How many had a token at the last call
  END_VAR
  VAR
    {attribute 'alarm' := '{label} lost its place, and has started again'}
    {attribute 'severity' := 'high'}
    restarted : LatchedAlarm;
  END_VAR
  VAR NON_RETAIN
    __calledAt, __elapsed : TIME;
    __isAwake, __isBooting, __isLost, __restarts : BOOL;
    __hasOnlySteps : BOOL;   // Steps were retained without the rest
    __alive, __tokens : INT;
  END_VAR

  METHOD __Tick
    VAR_INPUT paused : BOOL; END_VAR
    __elapsed := SEL(__isAwake AND NOT paused, T#0s, __CLOCK - __calledAt);
    __calledAt := __CLOCK;
    __isBooting := __FIRST_SCAN AND NOT __isAwake AND __networks = 0;
    __isAwake := TRUE;
    __isLost := FALSE;
    __alive := 0;
  END_METHOD

  METHOD __CountNetwork
    VAR_INPUT tokens : INT; END_VAR
    __tokens := tokens;
    IF tokens > 0 THEN __alive := __alive + 1; END_IF;
    __hasOnlySteps := __alive > 0 AND __networks = 0;
  END_METHOD

  // Of the network that was counted last. One with no token at all may be new.
  METHOD __CountBranch
    VAR_INPUT tokens : INT; END_VAR
    IF __tokens > 0 AND tokens <> 1 THEN __isLost := TRUE; END_IF;
  END_METHOD

  METHOD __Judge
    VAR_INPUT misfit, reset : BOOL; END_VAR
    __isLost := __isLost OR misfit OR __alive < __networks;
    IF __isLost OR restarted.active THEN restarted(condition := __isLost); END_IF;
    __restarts := __isLost OR reset;
    IF __restarts THEN __networks := 0; END_IF;
  END_METHOD
END_FUNCTION_BLOCK

// The state of one action.
FUNCTION_BLOCK __SfcAction
  VAR_OUTPUT
    Q : BOOL;   // The action is on
  END_VAR
  VAR
    __isStored, __isDelayed : BOOL;
    __delayLeft, __limitLeft : TIME;
    __isHeld : BOOL;   // It outlasts its step
  END_VAR
  VAR NON_RETAIN
    __isAwake, __hasEnded, __switchesOn, __switchesOff : BOOL;
  END_VAR

  // These two come before __Update, which takes off the time that passed before the step began.
  METHOD __Delay
    VAR_INPUT duration, elapsed : TIME; END_VAR
    IF NOT __isDelayed THEN __delayLeft := duration + elapsed; END_IF;
    __isDelayed := TRUE;
  END_METHOD

  METHOD __Limit
    VAR_INPUT duration, elapsed : TIME; END_VAR
    __limitLeft := duration + elapsed;
  END_METHOD

  METHOD __Update
    VAR_INPUT on, set, reset : BOOL; elapsed : TIME; END_VAR
    IF __isDelayed THEN
      __delayLeft := __delayLeft - elapsed;
      __isDelayed := __delayLeft > T#0s;
      set := set OR NOT __isDelayed;
    END_IF;
    __limitLeft := MAX(__limitLeft - elapsed, T#0s);
    __isStored := __isStored OR set;
    IF reset THEN __Cancel(); END_IF;
    __isHeld := __isStored OR __isDelayed OR __limitLeft > T#0s;

    on := NOT reset AND (on OR set OR __limitLeft > T#0s);
    __hasEnded := Q AND NOT (on OR __isStored);
    Q := on OR __isStored;
    __switchesOn := on OR Q AND NOT __isAwake;
    __switchesOff := __hasEnded OR reset;
    // A chart that starts later in the first scan clears the BOOL, so it is set once more.
    __isAwake := NOT (__FIRST_SCAN AND set);
  END_METHOD

  METHOD __Cancel
    __isStored := FALSE;
    __isDelayed := FALSE;
    __limitLeft := T#0s;
    __isHeld := FALSE;
  END_METHOD

  // Other code has switched its BOOL off.
  METHOD __Forget
    __isStored := FALSE;
    __isHeld := __isDelayed;
    Q := FALSE;
  END_METHOD
END_FUNCTION_BLOCK
