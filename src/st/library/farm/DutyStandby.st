// Gives the demand to one pump of several: the ready one with the fewest hours, and another if it fails.
// The program calls the pumps, with their readings but not their demand. After a power cut it chooses afresh.
FUNCTION_BLOCK DutyStandby
  VAR_IN_OUT
    pumps : ARRAY[*] OF PumpControl;
  END_VAR
  VAR_INPUT NON_RETAIN
    demand : BOOL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Change over after'} {attribute 'range' := 'T#0s..T#30d'}
    changeAfter : TIME := T#24h;   // Of unbroken demand; 0 for never
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Ready'}
    ready : BOOL;                  // Some pump is
    {attribute 'label' := 'Duty pump'}
    duty : DINT;                   // Its index, while ready
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'No standby pump'} {attribute 'severity' := 'low'}
    noStandby : BOOL;
    {attribute 'alarm' := 'No pump is in service'} {attribute 'severity' := 'critical'}
    noPump : BOOL;
  END_VAR
  VAR NON_RETAIN
    __onDuty : TON;
  END_VAR
  VAR_TEMP
    i, best, inService : DINT;
    hasOther, keepsDuty : BOOL;
  END_VAR

  duty := LIMIT(LOWER_BOUND(pumps, 1), duty, UPPER_BOUND(pumps, 1));
  keepsDuty := pumps[duty].ready AND pumps[duty].demand;
  FOR i := LOWER_BOUND(pumps, 1) TO UPPER_BOUND(pumps, 1) DO
    inService := inService + BOOL_TO_DINT(pumps[i].available);
    IF pumps[i].ready AND NOT (keepsDuty AND i = duty)
      AND (NOT hasOther OR pumps[i].hours < pumps[best].hours)
    THEN
      best := i;
      hasOther := TRUE;
    END_IF;
  END_FOR;

  __onDuty(IN := keepsDuty AND changeAfter > T#0s, PT := changeAfter);
  IF hasOther AND (__onDuty.Q OR NOT keepsDuty) THEN
    duty := best;
    __onDuty(IN := FALSE);
  END_IF;
  ready := pumps[duty].ready;
  FOR i := LOWER_BOUND(pumps, 1) TO UPPER_BOUND(pumps, 1) DO
    pumps[i].demand := demand AND i = duty;
  END_FOR;

  // In a first scan the pumps may not have been called yet.
  noStandby := inService = 1 AND NOT __FIRST_SCAN;
  noPump := inService = 0 AND NOT __FIRST_SCAN;
  whyIdle := pumps[duty].whyIdle;
END_FUNCTION_BLOCK
