// Injects feed to raise the water's EC and acid to lower its pH, by what is read downstream.
// A retained instance keeps its trips, and begins each dose at the rates that ended the last.
FUNCTION_BLOCK EcPhDoser EXTENDS DoserBase
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'EC'} {attribute 'unit' := 'mS/cm'}
    ec : REAL;
    ecValid : BOOL := TRUE;
    {attribute 'label' := 'pH'}
    ph : REAL;
    phValid : BOOL := TRUE;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'EC wanted'} {attribute 'unit' := 'mS/cm'} {attribute 'range' := '0..10'}
    ecTarget : REAL;                // 0 for no feed
    {attribute 'label' := 'pH wanted'} {attribute 'range' := '0..9'}
    phTarget : REAL;                // 0 for no acid
    {attribute 'label' := 'EC tolerance'} {attribute 'unit' := 'mS/cm'} {attribute 'range' := '0.1..5'}
    ecTolerance : REAL := 0.8;
    {attribute 'label' := 'pH tolerance'} {attribute 'range' := '0.1..3'}
    phTolerance : REAL := 0.8;
    {attribute 'label' := 'EC gain'} {attribute 'unit' := '%/(mS/cm)'} {attribute 'range' := '0..1000'}
    ecGain : REAL := 10.0;
    {attribute 'label' := 'pH gain'} {attribute 'unit' := '%/pH'} {attribute 'range' := '0..1000'}
    phGain : REAL := 10.0;
    {attribute 'label' := 'Integral time'} {attribute 'range' := 'T#1s..T#1h'}
    integralTime : TIME := T#20s;   // About the time that water takes to reach the probes
    {attribute 'label' := 'Pulse period'} {attribute 'range' := 'T#1s..T#1m'}
    period : TIME := T#5s;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Injecting feed'}
    feed : BOOL;
    {attribute 'label' := 'Injecting acid'}
    acid : BOOL;
    {attribute 'label' := 'Feed rate'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    feedRate : REAL;
    {attribute 'label' := 'Acid rate'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    acidRate : REAL;
  END_VAR
  VAR
    // Each of these stops both injectors until it is acknowledged.
    {attribute 'alarm' := 'EC is too high'} {attribute 'severity' := 'high'}
    highEc : LatchedAlarm := (delay := T#30s);
    {attribute 'alarm' := 'pH is too low'} {attribute 'severity' := 'high'}
    lowPh : LatchedAlarm := (delay := T#30s);
    // A probe that is out of the water reads just like an empty tank, and would be overdosed.
    {attribute 'alarm' := 'Dosing has no effect: an empty tank, or a bad probe'} {attribute 'severity' := 'high'}
    noEffect : LatchedAlarm := (delay := T#3m);
    lastFeedRate, lastAcidRate : REAL;
  END_VAR
  VAR NON_RETAIN
    __feed, __acid : PidController;
    __period : TON;
  END_VAR
  VAR_TEMP
    feeds, acidifies, wasDosing : BOOL;
  END_VAR

  feeds := ecTarget > 0.0;
  acidifies := phTarget > 0.0;
  highEc(condition := dosing AND feeds AND ec > ecTarget + ecTolerance, acknowledge := acknowledge);
  lowPh(condition := dosing AND acidifies AND ph < phTarget - phTolerance, acknowledge := acknowledge);
  noEffect(condition := (feedRate >= 100.0 AND ec < ecTarget - ecTolerance)
             OR (acidRate >= 100.0 AND ph > phTarget + phTolerance),
           acknowledge := acknowledge);

  wasDosing := dosing;
  Decide(isSet := feeds OR acidifies,
         isRead := (NOT feeds OR (ecValid AND __IS_FINITE(ec)))
           AND (NOT acidifies OR (phValid AND __IS_FINITE(ph))),
         isTripped := highEc.active OR lowPh.active OR noEffect.active);
  IF whyIdle = IdleReason#Tripped THEN
    lastFeedRate := lastAcidRate := 0.0;
  ELSIF wasDosing AND NOT dosing THEN
    lastFeedRate := feedRate;
    lastAcidRate := acidRate;
  END_IF;

  __feed(setpoint := ecTarget, actual := ec, gain := ecGain, integralTime := integralTime,
         manual := NOT (wasDosing AND feeds), manualOut := lastFeedRate);
  __acid(setpoint := phTarget, actual := ph, gain := -phGain, integralTime := integralTime,
         manual := NOT (wasDosing AND acidifies), manualOut := lastAcidRate);
  feedRate := SEL(dosing AND feeds, 0.0, __feed.out);
  acidRate := SEL(dosing AND acidifies, 0.0, __acid.out);

  __period(PT := period);
  IF __period.Q THEN __period(IN := FALSE); END_IF;
  __period(IN := dosing);
  feed := __period.ET < period * (feedRate / 100.0);
  acid := __period.ET < period * (acidRate / 100.0);
END_FUNCTION_BLOCK
