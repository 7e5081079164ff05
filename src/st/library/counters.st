// A template, filled in for each integer type. The dialect chooses where counting stops.
// M, MU and MD are the counting inputs at the previous call.

FUNCTION_BLOCK CTU$SUFFIX
  VAR_INPUT
    CU : BOOL;
    {attribute 'alias' := 'RESET'}
    R : BOOL;
    PV : $TYPE;
  END_VAR
  VAR_OUTPUT
    {attribute 'alias' := 'QU'}
    Q : BOOL;     // The count has reached PV
    CV : $TYPE;   // The count
  END_VAR
  VAR
    M : BOOL;
  END_VAR

  IF R THEN
    CV := 0;
  ELSIF CU AND NOT M AND CV < $HIGHEST THEN
    CV := CV + 1;
  END_IF;
  M := CU;
  Q := CV >= PV;
END_FUNCTION_BLOCK

FUNCTION_BLOCK CTD$SUFFIX
  VAR_INPUT
    CD : BOOL;
    {attribute 'alias' := 'LOAD'}
    LD : BOOL;
    PV : $TYPE;
  END_VAR
  VAR_OUTPUT
    {attribute 'alias' := 'QD'}
    Q : BOOL;     // The count has reached 0
    CV : $TYPE;   // The count
  END_VAR
  VAR
    M : BOOL;
  END_VAR

  IF LD THEN
    CV := PV;
  ELSIF CD AND NOT M AND CV > $LOWEST THEN
    CV := CV - 1;
  END_IF;
  M := CD;
  Q := CV <= 0;
END_FUNCTION_BLOCK

FUNCTION_BLOCK CTUD$SUFFIX
  VAR_INPUT
    CU : BOOL;
    CD : BOOL;
    {attribute 'alias' := 'RESET'}
    R : BOOL;
    {attribute 'alias' := 'LOAD'}
    LD : BOOL;
    PV : $TYPE;
  END_VAR
  VAR_OUTPUT
    QU : BOOL;    // The count has reached PV
    QD : BOOL;    // The count has reached 0
    CV : $TYPE;   // The count
  END_VAR
  VAR
    MU : BOOL;
    MD : BOOL;
  END_VAR

  IF R THEN
    CV := 0;
  ELSIF LD THEN
    CV := PV;
  ELSIF CU AND NOT MU THEN
    IF (MD OR NOT CD) AND CV < $HIGHEST THEN CV := CV + 1; END_IF;
  ELSIF CD AND NOT MD AND CV > $LOWEST THEN
    CV := CV - 1;
  END_IF;
  MU := CU;
  MD := CD;
  QU := CV >= PV;
  QD := CV <= 0;
END_FUNCTION_BLOCK
