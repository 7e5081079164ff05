(* about: what bites in the field is warned of, and its harmless neighbours are not *)

FUNCTION Run
VAR_IN_OUT timer : TON; END_VAR
  timer(IN := TRUE);
END_FUNCTION

FUNCTION_BLOCK Hasty
VAR_TEMP edge : R_TRIG; END_VAR //! W0403 edge
  edge(CLK := TRUE);
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  idle, called, passed, unused : TON; //! W0401 unused
  row : ARRAY[1..2] OF TON;
  crop : STRING[4] := 'maize'; //! W0301 `crop` cut short
  b : BOOL; i : INT; d : DINT; u : UINT; w : WORD; r : REAL; l : LREAL; small : USINT;
END_VAR
  b := idle.Q; //! W0401 idle never called
  b := row[i].Q; //! W0401 row[i](...)
  called(IN := b);
  Run(passed);
  b := called.Q AND passed.Q;
  crop := 'kale';
  crop := 'maïs'; //! W0301 5 bytes
  b := crop = 'barley';
  i := d; //! W0301 DINT_TO_INT(d)
  u := i; //! W0301 INT UINT
  r := l; //! W0301 LREAL REAL
  r := d; //! W0301 DINT REAL
  u := -1; //! W0301 -1
  r := -1.0E50; //! W0301 infinity
  r := 3.4028235E38;
  l := 1.0E50;
  i := i * 1000 / 27648 + LEN('abc') + SEL(b, 1, 2) + TRUNC(r);
  w := (w AND 16#FF00) OR SHL(1, i) OR u;
  r := i * 0.5 + r * d;
  d := i + u;
  l := d;
  r := -r ** 2; //! W0302 (-r)
  r := (-r) ** 2;
  i := i / 0; //! W0303 zero
  i; //! W0501 not used
  CASE i OF
    1..5: ;
    3: ; //! W0502 overlaps
  END_CASE;
  FOR small := 0 TO 300 DO END_FOR; //! W0503 USINT 300
END_PROGRAM
