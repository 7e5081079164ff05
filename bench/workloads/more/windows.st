(* about: 60 sensors, each with a shifted window of 8 reals, one of 16 integers and a median of five, in blocks whose counters are members *)

FUNCTION_BLOCK MovingMean
  VAR_INPUT
    value : REAL;
  END_VAR
  VAR_OUTPUT
    mean : REAL;
  END_VAR
  VAR
    window : ARRAY [1..8] OF REAL;
    sum : REAL;
    i : INT;
  END_VAR

  FOR i := 8 TO 2 BY -1 DO
    window[i] := window[i - 1];
  END_FOR;
  window[1] := value;
  sum := 0.0;
  FOR i := 1 TO 8 DO
    sum := sum + window[i];
  END_FOR;
  mean := sum / 8.0;
END_FUNCTION_BLOCK

FUNCTION_BLOCK Spread
  VAR_INPUT
    raw : INT;
  END_VAR
  VAR_OUTPUT
    total : DINT;
    lowest, highest : INT;
  END_VAR
  VAR
    past : ARRAY [0..15] OF INT;
    i : INT;
  END_VAR

  FOR i := 0 TO 14 DO
    past[i] := past[i + 1];
  END_FOR;
  past[15] := raw;
  total := 0;
  lowest := 32767;
  highest := -32768;
  FOR i := 0 TO 15 DO
    total := total + INT_TO_DINT(past[i]);
    IF past[i] < lowest THEN lowest := past[i]; END_IF;
    IF past[i] > highest THEN highest := past[i]; END_IF;
  END_FOR;
END_FUNCTION_BLOCK

FUNCTION_BLOCK Median
  VAR_INPUT
    raw : INT;
  END_VAR
  VAR_OUTPUT
    middle : INT;
  END_VAR
  VAR
    ring : ARRAY [0..4] OF INT;
    slot, below, i, j : INT;
  END_VAR

  ring[slot] := raw;
  slot := (slot + 1) MOD 5;
  FOR i := 0 TO 4 DO
    below := 0;
    FOR j := 0 TO 4 DO
      IF ring[j] < ring[i] OR (ring[j] = ring[i] AND j < i) THEN below := below + 1; END_IF;
    END_FOR;
    IF below = 2 THEN middle := ring[i]; END_IF;
  END_FOR;
END_FUNCTION_BLOCK

PROGRAM Main
  VAR
    checksum, total : DINT;
    seed : DINT := 1;
    means : ARRAY [1..60] OF MovingMean;
    spreads : ARRAY [1..60] OF Spread;
    medians : ARRAY [1..60] OF Median;
    n, raw : INT;
  END_VAR

  seed := (seed * 75 + 74) MOD 65537;
  total := 0;
  FOR n := 1 TO 60 DO
    raw := DINT_TO_INT((seed * n) MOD 4096);
    medians[n](raw := raw);
    spreads[n](raw := medians[n].middle);
    means[n](value := INT_TO_REAL(raw) * 0.25);
    total := total + spreads[n].total + spreads[n].highest - spreads[n].lowest;
    IF means[n].mean > 512.0 THEN total := total + n; END_IF;
  END_FOR;
  checksum := (checksum * 31 + total) MOD 1000003;
END_PROGRAM
