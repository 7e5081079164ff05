// Asks for retained state to be saved after this scan.
FUNCTION SaveNow
  __SAVE_NOW := TRUE;
END_FUNCTION

// Adds a line to the journal once this scan is complete. scan/messages.rs reads the list.
FUNCTION LogEvent
  VAR_INPUT
    message : STRING[255];
  END_VAR
  VAR_STAT
    messages : ARRAY[0..31] OF STRING[255];
  END_VAR

  IF __MESSAGE_COUNT < 32 THEN messages[__MESSAGE_COUNT] := message; END_IF;
  __MESSAGE_COUNT := __MESSAGE_COUNT + 1;
  __MESSAGE_LIST := ADR(messages);
END_FUNCTION

// An alarm that stays active until its cause has gone and someone has acknowledged it.
FUNCTION_BLOCK LatchedAlarm
  VAR_INPUT
    condition : BOOL;
    delay : TIME;            // How long the condition must last
    acknowledge : BOOL;      // Acts as it comes on, so a stuck button hides nothing
  END_VAR
  VAR_OUTPUT
    active : BOOL;           // Present, or not yet acknowledged
    present : BOOL;          // The condition has lasted for the delay, and still holds
    unacknowledged : BOOL;
    count : UDINT;           // Times raised
    raisedAt : DT;           // When last raised, in UTC; 1970 if wall time was not valid
  END_VAR
  VAR
    lasting : TON;
    wasAcknowledge : BOOL;
  END_VAR

  IF acknowledge AND NOT wasAcknowledge THEN
    IF unacknowledged THEN __SAVE_NOW := TRUE; END_IF;
    unacknowledged := FALSE;
  END_IF;
  wasAcknowledge := acknowledge;

  lasting(IN := condition, PT := delay);
  IF lasting.Q AND NOT present THEN
    // A condition that chatters is latched already, and need not wear the flash.
    IF NOT unacknowledged THEN __SAVE_NOW := TRUE; END_IF;
    unacknowledged := TRUE;
    count := count + 1;
    raisedAt := SEL(__WALL_VALID, DT#1970-01-01-00:00:00, __UTC);
  END_IF;
  present := lasting.Q;
  active := present OR unacknowledged;
END_FUNCTION_BLOCK

// An alarm for a value above `high`, and one for a value below `low`.
FUNCTION_BLOCK LimitAlarm
  VAR_INPUT
    value : REAL;
    high : REAL := 3.4E38;
    low : REAL := -3.4E38;
    hysteresis : REAL;       // How far back within its limit the value must come
    delay : TIME;            // How long it must be beyond a limit
    clearDelay : TIME;       // How long it must be back
    acknowledge : BOOL;
  END_VAR
  VAR_OUTPUT
    active : BOOL;           // Present, or not yet acknowledged
    present : BOOL;
    unacknowledged : BOOL;
    tooHigh : BOOL;
    tooLow : BOOL;
  END_VAR
  VAR
    {attribute 'alarm' := 'Too high'}
    highAlarm : LatchedAlarm;
    {attribute 'alarm' := 'Too low'}
    lowAlarm : LatchedAlarm;
    backFromHigh : TON;
    backFromLow : TON;
  END_VAR

  // No comparison holds for a value that is not a number, so that neither raises nor clears.
  backFromHigh(IN := tooHigh AND value <= high - ABS(hysteresis), PT := clearDelay);
  backFromLow(IN := tooLow AND value >= low + ABS(hysteresis), PT := clearDelay);
  highAlarm(condition := value > high OR tooHigh AND NOT backFromHigh.Q,
            delay := delay, acknowledge := acknowledge);
  lowAlarm(condition := value < low OR tooLow AND NOT backFromLow.Q,
           delay := delay, acknowledge := acknowledge);

  tooHigh := highAlarm.present;
  tooLow := lowAlarm.present;
  present := tooHigh OR tooLow;
  unacknowledged := highAlarm.unacknowledged OR lowAlarm.unacknowledged;
  active := present OR unacknowledged;
END_FUNCTION_BLOCK
