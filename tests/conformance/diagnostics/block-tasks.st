(* about: a task is given only to an instance that it can run *)

FUNCTION_BLOCK Filler
VAR_IN_OUT level : INT; END_VAR
END_FUNCTION_BLOCK

PROGRAM Line
VAR count : INT; filler : Filler; delay : TON; END_VAR
END_PROGRAM

CONFIGURATION Farm
  TASK Slow(INTERVAL := T#50ms, PRIORITY := 2);
  PROGRAM a : Line(count WITH Slow); //! E0601 not an instance
  PROGRAM b : Line(filler WITH Slow); //! E0601 VAR_IN_OUT
  PROGRAM c : Line(delay WITH Slow, delay WITH Slow); //! E0601 already
  PROGRAM d : Line(delay WITH Sloe); //! E0601 `Slow`
  PROGRAM e : Line(deley WITH Slow); //! E0204 `delay`
END_CONFIGURATION
