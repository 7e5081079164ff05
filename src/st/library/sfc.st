// What the code of a chart calls. syntax/sfc/code writes those calls.

// The state of a chart as a whole.
FUNCTION_BLOCK __SfcChart
  VAR_INPUT
    __networks : INT;   // How many had a token at the last call
    __rests : BOOL;     // The chart is an action, which has ended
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

  // Its times stand still until it is called again.
  METHOD __Rest
    __rests := FALSE;
    __isAwake := FALSE;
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

// A list that lasts for one scan, by which charts tell each other of the BOOLs that they share.
// It adds a key, or says whether the key is there.
FUNCTION __SfcNote : BOOL
  VAR_INPUT key : LINT; adds : BOOL; END_VAR
  VAR i : INT; END_VAR
  VAR_STAT keys : ARRAY[1..256] OF LINT; count : INT; begunAt : TIME; END_VAR
  IF begunAt <> __CLOCK THEN
    begunAt := __CLOCK;
    count := 0;
  END_IF;
  IF NOT adds THEN
    FOR i := 1 TO count DO __SfcNote := __SfcNote OR keys[i] = key; END_FOR;
  ELSIF count < 256 AND key <> 0 THEN
    count := count + 1;
    keys[count] := key;
  END_IF;
END_FUNCTION

// The state of one action.
FUNCTION_BLOCK __SfcAction
  VAR_INPUT
    __ran : BOOL;   // It is a chart, and has run since it last came to rest
  END_VAR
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
    __notedAt : TIME;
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
    __switchesOff := reset;
    // A chart that starts later in the first scan clears the BOOL, so it is set once more.
    __isAwake := NOT (__FIRST_SCAN AND set);
  END_METHOD

  // In place of __Update, as its chart comes to rest. What is stored comes on again with the chart.
  METHOD __Rest
    __hasEnded := Q;
    Q := FALSE;
    __isAwake := FALSE;
    __switchesOn := FALSE;
    __switchesOff := FALSE;
  END_METHOD

  // A shared BOOL stays on as long as any action is on. One that is notes the BOOL's key, for the
  // charts that come later in the scan. One that switches it off notes the negative.
  METHOD __Share
    VAR_INPUT key : LINT; END_VAR
    IF Q THEN
      IF NOT __switchesOn THEN __switchesOn := __SfcNote(-key, FALSE); END_IF;
      __SfcNote(key, TRUE);
      __notedAt := __CLOCK;
    ELSIF __hasEnded AND NOT __switchesOff THEN
      __switchesOff := __notedAt = __CLOCK OR_ELSE NOT __SfcNote(key, FALSE);
      IF __switchesOff THEN __SfcNote(-key, TRUE); END_IF;
    END_IF;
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
