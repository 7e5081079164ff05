// Brings on more heaters the further the air falls below the setpoint.
FUNCTION_BLOCK StagedHeating EXTENDS StagesBase
  VAR_OUTPUT NON_RETAIN
    {attribute 'alarm' := 'Too cold'} {attribute 'severity' := 'high'}
    tooCold : BOOL;
  END_VAR

  tooCold := Follow(need := setpoint - temperature);
END_FUNCTION_BLOCK
