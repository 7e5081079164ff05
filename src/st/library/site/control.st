// False for infinity and for not-a-number, either of which would spoil a sum for good.
FUNCTION __IS_FINITE : BOOL
  VAR_INPUT
    value : LREAL;
  END_VAR

  __IS_FINITE := ABS(value) <= 1.7976931348623157E308;
END_FUNCTION

// The straight line through (inLow, outLow) and (inHigh, outHigh).
FUNCTION ScaleLinear : REAL
  VAR_INPUT
    value, inLow, inHigh, outLow, outHigh : REAL;
  END_VAR

  IF inHigh = inLow THEN
    ScaleLinear := outLow;
  ELSE
    ScaleLinear := LREAL_TO_REAL(outLow + (REAL_TO_LREAL(value) - inLow)
      * (REAL_TO_LREAL(outHigh) - outLow) / (REAL_TO_LREAL(inHigh) - inLow));
  END_IF;
END_FUNCTION

// A switch with a dead band. With onAt below offAt, it comes on as the value falls.
FUNCTION_BLOCK HysteresisSwitch
  VAR_INPUT NON_RETAIN
    value : REAL;
  END_VAR
  VAR_INPUT
    onAt : REAL;
    offAt : REAL;
  END_VAR
  VAR_OUTPUT
    active : BOOL;
  END_VAR

  IF onAt >= offAt THEN
    active := value >= onAt OR (active AND NOT (value <= offAt));
  ELSE
    active := value <= onAt OR (active AND NOT (value >= offAt));
  END_IF;
END_FUNCTION_BLOCK

// Follows a target at a limited rate.
FUNCTION_BLOCK RateRamp
  VAR_INPUT
    target : REAL;
    riseRate : REAL;   // Units per second; zero for no limit
    fallRate : REAL;   // Units per second; zero for no limit
    jump : BOOL;       // Go straight to the target
  END_VAR
  VAR_OUTPUT
    out : REAL;
    done : BOOL;       // out is at the target
  END_VAR
  VAR
    position : LREAL;  // out, fine enough for the steps of a slow ramp
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
  END_VAR
  VAR_TEMP
    seconds : LREAL;
  END_VAR

  __lap();
  seconds := TIME_TO_LREAL(__lap.elapsed) / 1000.0;
  IF __IS_FINITE(target) THEN
    IF NOT jump AND riseRate > 0.0 AND target > position + riseRate * seconds THEN
      position := position + riseRate * seconds;
    ELSIF NOT jump AND fallRate > 0.0 AND target < position - fallRate * seconds THEN
      position := position - fallRate * seconds;
    ELSE
      position := target;
    END_IF;
  END_IF;
  out := LREAL_TO_REAL(position);
  done := out = target;
END_FUNCTION_BLOCK

// A PID controller in the standard form, with anti-windup and a bumpless start from manual.
FUNCTION_BLOCK PidController
  VAR_INPUT
    setpoint : REAL;
  END_VAR
  VAR_INPUT NON_RETAIN
    actual : REAL;
  END_VAR
  VAR_INPUT
    gain : REAL := 1.0;      // Negative where more output lowers the actual value
    integralTime : TIME;     // Zero for no integral action
    derivativeTime : TIME;   // Zero for no derivative action
    outMin : REAL := 0.0;
    outMax : REAL := 100.0;
    manual : BOOL;           // out follows manualOut
    manualOut : REAL;
  END_VAR
  VAR_OUTPUT
    out : REAL;
    limited : BOOL;          // out is at outMin or outMax
  END_VAR
  VAR
    integral : LREAL;        // In units of out, so that retuning does not move it
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
    __tracking : BOOL;       // __previous holds a reading
    __previous : LREAL;
    __derivative : LREAL;
  END_VAR
  VAR_TEMP
    elapsed, lead, proportional, others, grown : LREAL;
  END_VAR

  __lap();
  elapsed := TIME_TO_LREAL(__lap.elapsed);
  proportional := gain * (REAL_TO_LREAL(setpoint) - actual);

  IF manual THEN
    IF __IS_FINITE(manualOut) THEN out := LIMIT(outMin, manualOut, outMax); END_IF;
    IF integralTime > T#0s AND __IS_FINITE(proportional) THEN integral := out - proportional; END_IF;
    __tracking := FALSE;
  ELSIF __IS_FINITE(proportional) THEN
    // It acts on the reading alone, so that a new setpoint gives no kick, through a lag of a
    // tenth of derivativeTime, so that noise is not amplified without bound.
    lead := TIME_TO_LREAL(derivativeTime);
    IF __tracking AND lead > 0.0 THEN
      __derivative := (__derivative * lead / 10.0 - gain * lead * (actual - __previous))
        / (lead / 10.0 + elapsed);
    ELSE
      __derivative := 0.0;
    END_IF;
    __tracking := TRUE;
    __previous := actual;

    // The integral may carry the output up to a limit but no further, and a limit that is
    // narrowed takes it along.
    others := proportional + __derivative;
    IF integralTime > T#0s THEN
      grown := integral + proportional * elapsed / TIME_TO_LREAL(integralTime);
      integral := LIMIT(MIN(MAX(integral, outMin), outMin - others), grown,
                        MAX(MIN(integral, outMax), outMax - others));
    ELSE
      integral := 0.0;
    END_IF;
    out := LIMIT(outMin, LREAL_TO_REAL(others + integral), outMax);
  ELSE
    __tracking := FALSE;
  END_IF;
  limited := out <= outMin OR out >= outMax;
END_FUNCTION_BLOCK
