// How far a meter has moved since the last call, though it wraps, is reset or is replaced.
// A retained instance also sees what passed during a power cut.
FUNCTION_BLOCK MeterStep
  VAR_INPUT NON_RETAIN
    reading : LREAL;
    wrapsAt : LREAL;
    valid : BOOL := TRUE;
    largestStep : LREAL;
    rebase : BOOL;         // Takes the reading as it is, and counts nothing
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Last step'}
    step : LREAL;
    {attribute 'label' := 'Reading is good'}
    isRead : BOOL;
    {attribute 'label' := 'Reset or replaced'}
    jumped : BOOL;         // On for one call, at a reset or a replacement
  END_VAR
  VAR
    hasReading : BOOL;
    hasWrapped : BOOL;     // And has not yet gone far from zero
    last : LREAL;
    beforeJump : LREAL;    // What it showed before a change that may prove false
    countedAtJump : LREAL;
    excess : LREAL;        // Counted for a false change, and so taken off the next steps
  END_VAR
  VAR NON_RETAIN
    __hasAnswered : BOOL;
  END_VAR
  VAR CONSTANT
    JITTER : LREAL := 0.01;
    SMALL : LREAL := 0.1;
  END_VAR
  VAR_TEMP
    repaid : LREAL;
  END_VAR

  // A reset lands on zero, and a wrap seldom does, so a long step must land clear of it.
  METHOD PRIVATE IsWrap : BOOL
    VAR_INPUT
      implied : LREAL;
    END_VAR

    IF largestStep > 0.0 THEN
      IsWrap := implied <= largestStep;
    ELSE
      IsWrap := implied <= wrapsAt * SMALL OR (implied <= wrapsAt / 3.0 AND reading > implied * JITTER);
    END_IF;
  END_METHOD

  // Whether the reading takes up where it was before the last one, which was then false.
  METHOD PRIVATE IsBack : BOOL
    IsBack := reading >= beforeJump * (1.0 - JITTER) AND reading <= beforeJump * (1.0 + SMALL)
      AND ABS(reading - beforeJump) < ABS(reading - last);
  END_METHOD

  step := 0.0;
  jumped := FALSE;
  // So that a new meter which answers only afterwards is not counted either.
  IF rebase THEN hasReading := FALSE; END_IF;
  isRead := valid AND reading >= 0.0 AND __IS_FINITE(reading) AND NOT (wrapsAt > 0.0 AND reading >= wrapsAt);
  // After a power cut an input is 0 until its meter answers, which may be long after the first scan.
  __hasAnswered := __hasAnswered OR (isRead AND reading > 0.0);
  IF NOT isRead OR (hasReading AND (reading = last OR NOT __hasAnswered)) THEN RETURN; END_IF;

  IF hasReading AND beforeJump > 0.0 AND IsBack() THEN
    last := beforeJump;
    excess := excess + countedAtJump;
    hasWrapped := FALSE;
  END_IF;
  beforeJump := 0.0;

  IF NOT hasReading THEN
    hasReading := TRUE;
  ELSIF reading >= last THEN
    IF hasWrapped AND reading - last > wrapsAt * (1.0 - JITTER) THEN RETURN; END_IF;   // Back across the wrap
    step := reading - last;
  ELSIF wrapsAt > 0.0 AND IsWrap(reading + wrapsAt - last) THEN
    step := reading + wrapsAt - last;
    hasWrapped := TRUE;
  ELSIF last - reading <= last * JITTER THEN
    RETURN;   // Water that has run back is not counted again as it returns
  ELSE
    // A meter that was reset has counted from zero. One that shows much has come from elsewhere.
    jumped := TRUE;
    IF reading <= last * SMALL THEN step := reading; END_IF;
  END_IF;
  IF largestStep > 0.0 AND step > largestStep THEN
    step := 0.0;
    jumped := TRUE;
  END_IF;
  IF jumped OR (reading = 0.0 AND step > 0.0) THEN
    beforeJump := last;
    countedAtJump := step;
  END_IF;
  repaid := MIN(step, excess);
  step := step - repaid;
  excess := excess - repaid;
  last := reading;
  hasWrapped := hasWrapped AND reading < wrapsAt * JITTER;
END_FUNCTION_BLOCK
