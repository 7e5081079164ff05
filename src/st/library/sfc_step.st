// A step of a chart. This is a template: an initial step whose time nothing reads does not retain it.
FUNCTION_BLOCK $NAME
  VAR_INPUT
    __enter, __leave : BOOL;   // Set by transitions, and carried out by the next call
  END_VAR
  VAR_OUTPUT
    {attribute 'alias' := '_x'}
    X : BOOL;   // The step is active
  END_VAR
  VAR_OUTPUT $RETENTION
    {attribute 'alias' := '_t'}
    T : TIME;   // How long it has been active, or last was
  END_VAR
  VAR
    __was : BOOL;
  END_VAR
  VAR NON_RETAIN
    __entered, __left, __isAwake : BOOL;
    __token : INT;
  END_VAR

  METHOD __Tick
    VAR_INPUT elapsed : TIME; END_VAR
    IF NOT __isAwake THEN
      // X may have been retained on its own.
      __was := X;
      __isAwake := TRUE;
    END_IF;
    IF X AND __was THEN
      T := T + elapsed;
    ELSIF X THEN
      T := T#0s;
    END_IF;
    __token := BOOL_TO_INT(__enter OR X AND NOT __leave);
  END_METHOD

  METHOD __Cancel
    __enter := FALSE;
    __leave := TRUE;
    __token := 0;
  END_METHOD

  IF __enter THEN
    X := TRUE;
    T := T#0s;
  ELSIF __leave THEN
    X := FALSE;
  END_IF;
  __enter := FALSE;
  __leave := FALSE;
  __entered := X AND NOT __was;
  __left := __was AND NOT X;
  __was := X;
END_FUNCTION_BLOCK
