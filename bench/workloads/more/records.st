(* about: 100 analogue channels whose settings, samples and tallies are structures, passed and returned by value *)

TYPE
  Scaling : STRUCT
    rawLow, rawHigh : DINT;
    low, high : REAL;
    warnAt, tripAt, hysteresis : REAL;
    filter : REAL;
    enabled : BOOL;
    spare : ARRAY [1..8] OF DINT;
  END_STRUCT;
  Sample : STRUCT
    value : REAL;
    raw : DINT;
    quality : BYTE;
    level : INT;
  END_STRUCT;
  Tally : STRUCT
    least, most : REAL;
    sum : LREAL;
    count, warnings : DINT;
  END_STRUCT;
END_TYPE

FUNCTION Scaled : Sample
  VAR_INPUT
    raw : DINT;
    how : Scaling;
  END_VAR
  Scaled.raw := raw;
  IF how.enabled AND raw >= how.rawLow AND raw <= how.rawHigh THEN
    Scaled.value := how.low + DINT_TO_REAL(raw - how.rawLow) * (how.high - how.low) / DINT_TO_REAL(how.rawHigh - how.rawLow);
    Scaled.quality := 192;
  END_IF;
END_FUNCTION

FUNCTION Judged : Sample
  VAR_INPUT
    now, before : Sample;
    how : Scaling;
  END_VAR
  Judged := now;
  IF now.quality = 0 THEN
    Judged.value := before.value;
  ELSE
    Judged.value := before.value + (now.value - before.value) * how.filter;
  END_IF;
  IF Judged.value > how.tripAt THEN
    Judged.level := 2;
  ELSIF Judged.value > how.warnAt OR (before.level > 0 AND Judged.value > how.warnAt - how.hysteresis) THEN
    Judged.level := 1;
  END_IF;
END_FUNCTION

FUNCTION Added : Tally
  VAR_INPUT
    soFar : Tally;
    next : Sample;
  END_VAR
  soFar.least := MIN(soFar.least, next.value);
  soFar.most := MAX(soFar.most, next.value);
  soFar.sum := soFar.sum + REAL_TO_LREAL(next.value);
  soFar.count := soFar.count + 1;
  IF next.level > 0 THEN soFar.warnings := soFar.warnings + 1; END_IF;
  Added := soFar;
END_FUNCTION

FUNCTION_BLOCK Channel
  VAR_INPUT
    raw : DINT;
    how : Scaling;
  END_VAR
  VAR_OUTPUT
    latest : Sample;
    books : Tally;
  END_VAR

  latest := Judged(Scaled(raw, how), latest, how);
  books := Added(books, latest);
END_FUNCTION_BLOCK

PROGRAM Main
  VAR
    checksum, total, n : DINT;
    seed : DINT := 1;
    settings : ARRAY [1..100] OF Scaling;
    channels : ARRAY [1..100] OF Channel;
    shown : ARRAY [1..100] OF Sample;
    isSet : BOOL;
  END_VAR

  IF NOT isSet THEN
    isSet := TRUE;
    FOR n := 1 TO 100 DO
      settings[n].rawLow := 400;
      settings[n].rawHigh := 4000;
      settings[n].high := DINT_TO_REAL(100 + n);
      settings[n].warnAt := 80.0;
      settings[n].tripAt := 130.0;
      settings[n].hysteresis := 5.0;
      settings[n].filter := 0.25;
      settings[n].enabled := n MOD 16 <> 0;
    END_FOR;
  END_IF;

  seed := (seed + 3) MOD 4096;
  total := 0;
  FOR n := 1 TO 100 DO
    channels[n](raw := (seed + n * 37) MOD 4096, how := settings[n], latest => shown[n]);
    total := total + shown[n].level + channels[n].books.warnings MOD 64;
  END_FOR;
  checksum := (checksum * 31 + total) MOD 1000003;
END_PROGRAM
