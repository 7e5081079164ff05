VAR_GLOBAL
  byBroker : TIME := T#1m;   //! W0513 `byBroker`
END_VAR

TYPE Bed : STRUCT
  dryBelow, wetAbove : REAL;
  {attribute 'allow' := 'W0513'}
  boost : REAL;
END_STRUCT END_TYPE

PROGRAM Main
  VAR
    dryBelow : REAL := 30.0;     //! W0513 `Main.dryBelow` not retained
    byPanel : INT;               //! W0513 `Main.byPanel`
    byModbus : UINT;             //! W0513 `Main.byModbus`
    beds : ARRAY[1..3] OF Bed;   //! W0513 `Main.beds[1].dryBelow` 5 more
    clamped : INT := 5;          //! W0513 `Main.clamped`
    enabled : BOOL := TRUE;      //! W0513 `Main.enabled`
    keptBySettings, notWritable : REAL;
    quietCommand, quietSwitch : BOOL;
    quietOrder : INT;
    {attribute 'allow' := 'W0513'}
    quietByAttribute : REAL;
  END_VAR
  VAR RETAIN kept : REAL; END_VAR
  VAR NON_RETAIN quietBySection : REAL; END_VAR

  IF clamped > 9 THEN clamped := 9; END_IF;
  IF quietCommand THEN quietCommand := FALSE; END_IF;
  IF quietOrder = 3 THEN quietOrder := 0; END_IF;
END_PROGRAM
