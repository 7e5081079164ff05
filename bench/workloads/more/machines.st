(* about: 80 filters, each a CASE of nine enumerated steps with a timer, over two valves that are CASEs of step numbers in tens *)
(* clock: scan k, counted from 0, sees the time k * 10 ms *)

TYPE Phase : (Idle, Filling, Filtering, Isolating, Draining, Scouring, Flushing, Rinsing, Faulted); END_TYPE

FUNCTION_BLOCK MotorValve
  VAR_INPUT
    wanted, jammed : BOOL;
  END_VAR
  VAR_OUTPUT
    isOpen, isShut, stuck : BOOL;
  END_VAR
  VAR
    state, travel : INT;
  END_VAR

  CASE state OF
    0:
      isShut := TRUE;
      IF wanted THEN isShut := FALSE; state := 10; END_IF;
    10:
      travel := travel + 1;
      IF jammed THEN state := 900; ELSIF travel >= 12 THEN state := 20; END_IF;
    20:
      isOpen := TRUE;
      IF NOT wanted THEN isOpen := FALSE; state := 30; END_IF;
    30:
      travel := travel - 1;
      IF travel <= 0 THEN state := 0; END_IF;
    900:
      stuck := TRUE;
      IF NOT wanted THEN stuck := FALSE; state := 30; END_IF;
  END_CASE;
END_FUNCTION_BLOCK

FUNCTION_BLOCK SandFilter
  VAR_INPUT
    enable, jammed : BOOL;
    dirt : INT;
  END_VAR
  VAR_OUTPUT
    step : Phase;
    blower : BOOL;
    washes : DINT;
  END_VAR
  VAR
    inlet, drain : MotorValve;
    dwell : TON;
    before : Phase;
    load : INT;
    feed, waste : BOOL;
    span : TIME;
  END_VAR

  dwell(IN := step = before, PT := span);
  before := step;
  CASE step OF
    Idle:
      feed := FALSE;
      waste := FALSE;
      IF enable THEN step := Filling; END_IF;
    Filling:
      feed := TRUE;
      IF inlet.stuck THEN step := Faulted; span := T#400ms;
      ELSIF inlet.isOpen THEN step := Filtering;
      END_IF;
    Filtering:
      load := load + dirt;
      IF NOT enable THEN step := Idle;
      ELSIF load > 400 THEN step := Isolating;
      END_IF;
    Isolating:
      feed := FALSE;
      IF inlet.isShut THEN step := Draining; span := T#200ms; END_IF;
    Draining:
      waste := TRUE;
      IF drain.stuck THEN step := Faulted; span := T#400ms;
      ELSIF dwell.Q AND drain.isOpen THEN step := Scouring; span := T#300ms;
      END_IF;
    Scouring:
      blower := NOT dwell.Q;
      IF dwell.Q THEN step := Flushing; span := T#500ms; END_IF;
    Flushing:
      load := MAX(load - 10, 0);
      IF dwell.Q THEN step := Rinsing; END_IF;
    Rinsing:
      waste := FALSE;
      IF drain.isShut THEN washes := washes + 1; step := Idle; END_IF;
    Faulted:
      feed := FALSE;
      waste := FALSE;
      IF dwell.Q THEN step := Idle; END_IF;
  END_CASE;
  inlet(wanted := feed, jammed := jammed);
  drain(wanted := waste, jammed := jammed);
END_FUNCTION_BLOCK

PROGRAM Main
  VAR
    checksum, total : DINT;
    seed : DINT := 1;
    filters : ARRAY [1..80] OF SandFilter;
    n : INT;
  END_VAR

  seed := (seed * 75 + 74) MOD 65537;
  total := 0;
  FOR n := 1 TO 80 DO
    filters[n](enable := seed MOD 1024 <> n, jammed := seed MOD 512 = n + 100, dirt := 1 + n MOD 4);
    total := total + filters[n].washes;
    IF filters[n].blower THEN total := total + n; END_IF;
  END_FOR;
  checksum := (checksum * 31 + total) MOD 1000003;
END_PROGRAM
