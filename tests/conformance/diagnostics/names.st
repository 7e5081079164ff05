(* about: mistakes in names, each reported once and with a suggestion *)

TYPE
  Mode : (Auto, Manual, Off);
  Valve : (Open, Off);
  Bed : STRUCT moisture : INT; END_STRUCT;
  Twice : (A, B, a); //! E0205 a
END_TYPE
TYPE Bed : INT; END_TYPE //! E0205 Bed
VAR_GLOBAL budget : INT; END_VAR

FUNCTION Litres : INT END_FUNCTION

PROGRAM Main
VAR_EXTERNAL
  budget : DINT; //! E0210 DINT INT
  bugdet : INT; //! E0210 `budget`
END_VAR
VAR
  pressure, n : INT;
  bed : Bed;
  mode : Mode;
  timer : TONN; //! E0202 TONN `TON`
  other : TONN;
  f : Litres; //! E0208 function
  p : POINTER TO Bed;
END_VAR
  n := presure; //! E0201 presure `pressure`
  n := presure + 1;
  timer(IN := TRUE);
  IF timer.Q AND other.Q THEN n := budget; END_IF;
  n := bed.moistrue; //! E0204 `moisture`
  mode := Mode.Manuel; //! E0204 `Manual`
  mode := Atuo; //! E0201 `Auto`
  n := Liters(); //! E0203 `Litres`
  n := REAL_TO_ITN(1.0); //! E0203 `REAL_TO_INT`
  n := TO_INT(Off); //! E0206 Mode#Off Valve#Off
  n := Litres; //! E0208 Litres(...)
  n := p.moisture; //! E0204 p^.moisture
  first := second; //! E0201 first //! E0201 second
END_PROGRAM
