// Starts a run when the soil is dry, and another after each shortestGap until it is wet.
FUNCTION_BLOCK MoistureStart EXTENDS StartBase
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Soil moisture'} {attribute 'unit' := '%'}
    moisture : REAL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Start watering below'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    dryBelow : REAL := 25.0;
    {attribute 'label' := 'Stop watering above'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    wetAbove : REAL;            // Taken as at least a point more than dryBelow
    {attribute 'label' := 'Dry for'} {attribute 'range' := 'T#0s..T#1d'}
    dryFor : TIME := T#1m;      // So that one wild reading starts nothing
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Soil is dry'}
    dry : BOOL;                 // From dryBelow until wetAbove
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Soil is wet'}
    wet : BOOL;                 // For a zone's enough
  END_VAR
  VAR NON_RETAIN
    __drying : TON;
  END_VAR
  VAR_TEMP
    isRead : BOOL;
  END_VAR

  isRead := valid AND moisture >= 0.0 AND moisture <= 100.0;
  __drying(IN := isRead AND moisture <= dryBelow, PT := dryFor);
  wet := isRead AND moisture >= MAX(wetAbove, dryBelow + 1.0);
  dry := (dry OR __drying.Q) AND NOT wet;
  Decide(isRead := isRead, isWanted := dry);
END_FUNCTION_BLOCK
