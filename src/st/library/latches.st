// Set wins.
FUNCTION_BLOCK SR
  VAR_INPUT
    {attribute 'alias' := 'SET1'}
    S1 : BOOL;
    {attribute 'alias' := 'RESET'}
    R : BOOL;
  END_VAR
  VAR_OUTPUT
    Q1 : BOOL;
  END_VAR

  Q1 := S1 OR (Q1 AND NOT R);
END_FUNCTION_BLOCK

// Reset wins.
FUNCTION_BLOCK RS
  VAR_INPUT
    {attribute 'alias' := 'SET'}
    S : BOOL;
    {attribute 'alias' := 'RESET1'}
    R1 : BOOL;
  END_VAR
  VAR_OUTPUT
    Q1 : BOOL;
  END_VAR

  Q1 := (S OR Q1) AND NOT R1;
END_FUNCTION_BLOCK

// BUSY tells the caller that an earlier call holds the claim.
FUNCTION_BLOCK SEMA
  VAR_INPUT
    CLAIM : BOOL;
    RELEASE : BOOL;
  END_VAR
  VAR_OUTPUT
    BUSY : BOOL;
  END_VAR
  VAR
    claimed : BOOL;
  END_VAR

  claimed := claimed AND (CLAIM OR NOT RELEASE);
  BUSY := claimed;
  claimed := claimed OR CLAIM;
END_FUNCTION_BLOCK
