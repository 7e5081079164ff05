(* about: mistakes in statements *)

PROGRAM Main
VAR n : INT; r : REAL; END_VAR
  CONTINUE; //! E0502 CONTINUE
  WHILE n DO n := 0; END_WHILE; //! E0501 BOOL INT
  CASE r OF 1: n := missing; END_CASE; //! E0503 REAL //! E0201 missing
  CASE n OF
    5..1: ; //! E0503 5..1
    n: ; //! E0305 constant
  END_CASE;
  FOR r := 1 TO 2 DO EXIT; END_FOR; //! E0504 REAL
  FOR n := 1 TO 2 BY 0 DO END_FOR; //! E0504 step
  FOR n := 1 TO r DO END_FOR; //! E0303 integer
  GOTO nowhere; //! E0505 nowhere
  n S= TRUE; //! E0303 BOOL
  n REF= n; //! E0303 REFERENCE
END_PROGRAM
