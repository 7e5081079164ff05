VAR_GLOBAL
  shared, unwired : BOOL;
  horn AT %QX9.0 : BOOL;
  lamp AT %QX9.1 : BOOL;
  guarded AT %QX9.2 : BOOL;
END_VAR

FUNCTION_BLOCK Bed
  VAR_INPUT dry, wet : BOOL; END_VAR
  VAR_OUTPUT open, done : BOOL; level : INT; END_VAR
  VAR inner : BOOL; scratch : INT; END_VAR
  open := dry;
  open := wet;   //! W0510 `open` two places line 12
  inner := dry;
  inner := wet;   //! W0510 `inner`
  level := BOOL_TO_INT(dry);
  scratch := level * 2;
  level := scratch;
  IF wet THEN done := TRUE; RETURN; END_IF;
  done := dry;
END_FUNCTION_BLOCK

FUNCTION_BLOCK Siren
  VAR_INPUT loud : BOOL; END_VAR
  horn := loud;   //! W0510 `horn`
END_FUNCTION_BLOCK

PROGRAM Main
  VAR
    a, b, wired, plain : BOOL;
    i : INT;
    valves : ARRAY[1..4] OF BOOL;
    bed : Bed;
    siren : Siren;
    soak : TON;
    branches AT %QX0.0 : BOOL;
    overridden AT %QX0.1 : BOOL;
    latched AT %QX0.2 : BOOL;
    refined AT %QX0.3 : BOOL;
    undone AT %QX0.4 : BOOL;
    bound AT %QX0.5 : BOOL;
    aliased AT %QX0.6 : BOOL;
    {attribute 'allow' := 'W0511, W0510'}
    meant AT %QX0.7 : BOOL;
    meantHere AT %QX1.0 : BOOL;
    bits AT %QW4 : WORD;
  END_VAR

  IF a THEN branches := b; ELSIF b THEN branches := a; ELSE branches := FALSE; END_IF;
  overridden := a;
  IF b THEN overridden := FALSE; END_IF;
  IF a THEN latched := TRUE; END_IF;
  IF b THEN latched := FALSE; END_IF;
  latched S= a;
  latched R= b;
  refined := FALSE;
  refined := a;
  refined := refined AND b;
  IF refined THEN refined := a; ELSE refined := b; END_IF;
  plain := SEL(a, refined, FALSE);
  refined := plain;
  soak(IN := refined);
  refined := soak.Q;
  plain := a;
  plain := b;
  bits.0 := a;
  bits.1 := b;
  meant := a;
  meant := b;
  meantHere := a;
  {attribute 'allow' := 'W0510'}
  meantHere := b;
  FOR i := 1 TO 2 DO valves[i] := a; END_FOR;
  FOR i := 3 TO 4 DO valves[i] := b; END_FOR;

  IF a THEN undone := FALSE; END_IF;
  CASE i OF
    1: undone := b;   //! W0510 `undone`
  ELSE undone := a;
  END_CASE;
  bound := a;
  soak(IN := bound, Q => bound);
  soak(IN := b, Q => bound);   //! W0510 `bound`
  aliased := a;
  %QX0.6 := b;   //! W0510 `%QX0.6` called `aliased`
  bits.1 := a;   //! W0510 `bits.1`
  wired := a;
  plain := wired;
  wired := b;   //! W0510 `wired`
  valves[1] := a;
  valves[2] := a;
  valves[1] := b;   //! W0510 `valves[1]`
  FOR i := 1 TO 4 DO
    valves[i] := a;
    valves[i] := b;   //! W0510 `valves[i]`
  END_FOR;
  horn := a;
  siren(loud := b);
  bed(dry := a, wet := b);
  IF a THEN shared := TRUE; unwired := TRUE; END_IF;
  lamp := a;
  guarded := a;
END_PROGRAM

PROGRAM Other
  VAR c : BOOL; END_VAR
  IF c THEN
    shared := FALSE;   //! W0510 `shared` another program
    unwired := FALSE;
  END_IF;
  lamp := c;   //! W0510 `lamp` another program
  guarded := guarded AND c;
END_PROGRAM
