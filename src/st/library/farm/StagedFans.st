// Brings on more fans the further the air rises above the setpoint.
FUNCTION_BLOCK StagedFans EXTENDS StagesBase
  VAR_OUTPUT NON_RETAIN
    {attribute 'alarm' := 'Too hot'} {attribute 'severity' := 'high'}
    tooHot : BOOL;
  END_VAR

  tooHot := Follow(need := temperature - setpoint);
END_FUNCTION_BLOCK
