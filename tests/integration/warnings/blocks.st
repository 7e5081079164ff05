VAR_GLOBAL common : TON; END_VAR

TYPE Pair : STRUCT first, second : TON; litres : REAL; END_STRUCT END_TYPE

FUNCTION_BLOCK Record
  VAR_INPUT n : INT; END_VAR
END_FUNCTION_BLOCK

FUNCTION_BLOCK Motor
  VAR n : INT; END_VAR
  METHOD Start
    n := 1;
  END_METHOD
  n := n + 1;
END_FUNCTION_BLOCK

FUNCTION Mean : REAL
  VAR_INPUT a, b : REAL; END_VAR
  VAR sum : REAL; END_VAR
  sum := sum + a;
  Mean := (sum + b) / 2.0;
END_FUNCTION

{attribute 'allow' := 'W0512'}
FUNCTION_BLOCK Rough
  VAR total : REAL; END_VAR
  total := total + 1.0;
END_FUNCTION_BLOCK

PROGRAM Instances
  VAR_EXTERNAL common : TON; END_VAR
  VAR
    b : BOOL;
    forgotten : Motor;   //! W0401 `forgotten` Motor does nothing
    onlySet : TON;       //! W0401 `onlySet`
    read : TON;
    byMethod, pointedAt : Motor;
    p : POINTER TO Motor;
    data : Record;
    pair : Pair;
    {attribute 'allow' := 'W0401'}
    spare : TON;
    later : TON;   // For the second pump; allow W0401
  END_VAR
  onlySet.IN := b;
  b := read.Q;   //! W0401 `read.Q` never changes
  b := spare.Q;
  byMethod.Start();
  p := ADR(pointedAt);
  data.n := 1;
  pair.first(IN := b);
  common(IN := b);
END_PROGRAM

PROGRAM Timers
  VAR
    a, b : BOOL;
    step, i : INT;
    stale, inArm, everyWay, alsoOutside, wasReset, meant : TON;
    runOn, optional : TOF;
    limit : TIME;
    row : ARRAY[1..2] OF TON;
    edge : R_TRIG;
  END_VAR
  IF a THEN
    stale(IN := TRUE, PT := T#1s);   //! W0511 `stale`
    everyWay(IN := b);
    alsoOutside(IN := b);
    edge(CLK := b);
  ELSE
    everyWay(IN := a);
    runOn(IN := b);   //! W0511 `runOn`
  END_IF;
  alsoOutside();
  IF limit > T#0s THEN optional(IN := a, PT := limit); END_IF;
  CASE step OF
    1: inArm(IN := TRUE);   //! W0511 `inArm`
    2:
      wasReset(IN := TRUE);
      IF wasReset.Q THEN wasReset(IN := FALSE); step := 1; END_IF;
  END_CASE;
  FOR i := 1 TO 2 DO row[i](IN := a); END_FOR;
  {attribute 'allow' := 'W0511'}
  IF a THEN meant(IN := b); END_IF;
END_PROGRAM

PROGRAM Totals
  VAR
    midnight : BOOL;
    i : INT;
    flow, litres, today, sum, filtered, level, angle, limited, called : REAL;
    byBed : ARRAY[1..2] OF REAL;
    exact : LREAL;
    pair : Pair;
  END_VAR
  {attribute 'allow' := 'W0512'}
  VAR meant : REAL; END_VAR
  litres := litres + flow / 600.0;   //! W0512 `litres`
  IF midnight THEN today := 0.0; END_IF;
  today += flow;                     //! W0512 `today`
  pair.litres := flow + pair.litres; //! W0512 `litres`
  sum := 0.0;
  FOR i := 1 TO 2 DO
    byBed[i] := byBed[i] + flow;     //! W0512 `byBed`
    sum := sum + byBed[i];
  END_FOR;
  exact := exact + flow;
  called := ADD(called, flow);       //! W0512 `called`
  meant := meant + flow;
  filtered := filtered + 0.1 * (flow - filtered);
  IF midnight THEN level := level + flow; ELSE level := level - flow; END_IF;
  angle := angle + 0.1;
  IF angle >= 360.0 THEN angle := 0.0; END_IF;
  limited := limited + flow;
  limited := MIN(limited, 100.0);
END_PROGRAM

PROGRAM Listed
  VAR litres : REAL; END_VAR
  LD litres
  ADD 0.1
  ST litres   //! W0512 `litres`
END_PROGRAM

FUNCTION_BLOCK Delay
  VAR_INPUT on : BOOL; END_VAR
  VAR timer : TON; END_VAR
  timer(IN := on, PT := T#1s);
END_FUNCTION_BLOCK

PROGRAM FartherOff
  VAR a, b, valve : BOOL; late, eitherWay, inAction, inBoth : TON; held, fed, ended : Delay; END_VAR
  fed(on := a);
  Both();
  IF a THEN
    held(on := b);   //! W0511 `held`
    ended(on := TRUE);
    IF b THEN ended(on := FALSE); END_IF;
    Sometimes();
    Both();
    Sequence();
  END_IF;
  IF b THEN eitherWay(IN := a); RETURN; END_IF;
  eitherWay(IN := b);
  late(IN := a);   //! W0511 `late`
  ACTION Sometimes:
    inAction(IN := b);   //! W0511 `inAction`
  END_ACTION
  ACTION Both: inBoth(IN := b); END_ACTION
  ACTION Sequence:
    INITIAL_STEP Open: valve(N); END_STEP   //! W0511 chart
  END_ACTION
END_PROGRAM

PROGRAM Chart
  VAR full, valve : BOOL; soak, stuck, cleared : TON; END_VAR
  VAR_OUTPUT pump : BOOL; END_VAR
  INITIAL_STEP Idle: Rest(N); END_STEP
  TRANSITION FROM Idle TO Filling := NOT full; END_TRANSITION
  STEP Filling: valve(N); Fill(N); END_STEP
  TRANSITION FROM Filling TO Idle := soak.Q AND Filling.T > T#1s; END_TRANSITION
  INITIAL_STEP Waiting: Wait(N); Clear(P0); END_STEP
  ACTION Wait:
    stuck(IN := TRUE, PT := T#1s);   //! W0511 `stuck`
    cleared(IN := TRUE, PT := T#1s);
  END_ACTION
  ACTION Clear: cleared(IN := FALSE); END_ACTION
  ACTION Rest: pump := FALSE; END_ACTION
  ACTION Fill: pump := TRUE; soak(IN := full, PT := T#1m); END_ACTION
END_PROGRAM
