// A template, filled in once for TIME and once for LTIME.
// M is IN at the previous call. An idle or finished timer changes nothing from scan to scan,
// so retaining it costs no writes.

FUNCTION_BLOCK TON$SUFFIX
  VAR_INPUT
    IN : BOOL;
    PT : $TYPE;
  END_VAR
  VAR_OUTPUT
    Q : BOOL;     // IN has been on for PT
    ET : $TYPE;   // Elapsed time
  END_VAR
  VAR
    M : BOOL;
    StartTime : TIME;
  END_VAR

  IF NOT IN THEN
    Q := FALSE;
    ET := $TYPE#0s;
  ELSIF NOT Q THEN
    IF NOT M THEN StartTime := __CLOCK; END_IF;
    ET := __CLOCK - StartTime;
    IF ET >= PT THEN
      ET := PT;
      Q := TRUE;
    END_IF;
  END_IF;
  M := IN;
END_FUNCTION_BLOCK

FUNCTION_BLOCK TOF$SUFFIX
  VAR_INPUT
    IN : BOOL;
    PT : $TYPE;
  END_VAR
  VAR_OUTPUT
    Q : BOOL;     // IN is on, or went off less than PT ago
    ET : $TYPE;   // Elapsed time
  END_VAR
  VAR
    M : BOOL;
    StartTime : TIME;
  END_VAR

  IF IN THEN
    Q := TRUE;
    ET := $TYPE#0s;
  ELSIF Q THEN
    IF M THEN StartTime := __CLOCK; END_IF;
    ET := __CLOCK - StartTime;
    IF ET >= PT THEN
      ET := PT;
      Q := FALSE;
    END_IF;
  END_IF;
  M := IN;
END_FUNCTION_BLOCK

FUNCTION_BLOCK TP$SUFFIX
  VAR_INPUT
    IN : BOOL;
    PT : $TYPE;
  END_VAR
  VAR_OUTPUT
    Q : BOOL;     // A pulse of length PT
    ET : $TYPE;   // Elapsed time
  END_VAR
  VAR
    M : BOOL;
    StartTime : TIME;
  END_VAR

  IF IN AND NOT M AND NOT Q THEN
    Q := TRUE;
    StartTime := __CLOCK;
  END_IF;
  IF Q THEN
    ET := __CLOCK - StartTime;
    IF ET >= PT THEN
      ET := PT;
      Q := FALSE;
    END_IF;
  END_IF;
  IF NOT Q AND NOT IN THEN ET := $TYPE#0s; END_IF;
  M := IN;
END_FUNCTION_BLOCK
