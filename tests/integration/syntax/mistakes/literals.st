PROGRAM Main
VAR
  level : REAL := 0,5; //! E0116 0.5
  text : STRING;
  soak : TIME;
  day : DATE;
  count : DINT;
  valve AT %QZ1 : BOOL; //! E0115 not a valid address
END_VAR
  level := 1,5; //! E0116 1.5
  level := LIMIT(MN := 0,25, IN := level, MX := 1.0); //! E0116 0.25
  soak := T#1,5s; //! E0116 T#1.5s
  soak := 5s; //! E0115 T#5s
  soak := T#5; //! E0115 duration
  day := D#2023-02-29; //! E0115 calendar
  count := 0xFF; //! E0115 16#FF
  count := 2#102; //! E0115 base 2
  count := 18446744073709551616; //! E0115 too large
  text := 'costs $ 5'; //! E0115 `$`
  text := 'open; //! E0113 never closed
  text := ‘open’; //! E0114 curly quote
  text := “open”; //! E0114 curly quote
  text := 'open’; //! E0113 curly quote
  count := 3 – 1; //! E0114 dash
  count := 3 @ 1; //! E0114 U+0040
  valve := TRUE;
END_PROGRAM
