(* about: mistakes in calls show the parameters, and name both the parameter and what was given *)

FUNCTION Volume : INT
VAR_INPUT flow, minutes : INT; END_VAR
VAR_OUTPUT rest : REAL; END_VAR
END_FUNCTION

FUNCTION Bump
VAR_IN_OUT tally : DINT; END_VAR
END_FUNCTION

PROGRAM Main
VAR CONSTANT MOST : DINT := 5; END_VAR
VAR n : INT; level : REAL; go : BOOL; soak : TON; END_VAR
  TON(IN := go, PT := T#2s); //! E0401 type myTON : TON; myTON(IN := go, PT := T#2s); soak(IN
  n := Volume(12, minutes := 5); //! E0402 flow := 12 Volume(flow : INT, minutes : INT, VAR_OUTPUT rest : REAL)
  n := Volume(12); //! E0403 minutes missing Volume(flow
  n := Volume(1, 2, level, 4); //! E0403 Volume(flow
  n := Volume(flow := 1, minuets := n); //! E0403 `minutes` Volume(flow
  n := Volume(flow := 1, flow := 2); //! E0403 second
  n := Volume(rest := level); //! E0403 rest => level
  n := Volume(flow => n); //! E0403 flow := n
  n := Volume(flow := level, minutes := go); //! E0302 `flow` `level` //! E0302 `minutes` `go`
  n := Volume(rest => n); //! E0301 `rest` `n`
  n := LIMIT(1, 2); //! E0403 LIMIT(MN, IN, MX)
  n := MAX(1, IN2 := 2); //! E0402 MAX(IN1, IN2)
  Bump(n); //! E0404 `tally` `n` DINT
  Bump(MOST); //! E0404 `tally` `MOST`
  Bump(n + 1); //! E0404 `tally` variable
  Bump(); //! E0404 `tally`
  n := Bump(tally := MOST + 1); //! E0404 tally
  go := soak(IN := TRUE); //! E0405 soak.Q
  IF soak THEN n := 1; END_IF; //! E0501 soak.Q
  soak(IN := 'x', preset := gone); //! E0302 `IN` //! E0403 preset //! E0201 gone
  n := Unheard(lost); //! E0203 Unheard //! E0201 lost
  level := Volume.rest; //! E0209 function rest => x
  n := INT(level); //! E0203 TO_INT(x)
  n := INT; //! E0208 type
  n(1); //! E0408 INT
  soak.Q := TRUE; //! E0310 output
END_PROGRAM
