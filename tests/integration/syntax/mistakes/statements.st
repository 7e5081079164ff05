PROGRAM Main
VAR
  a, b : INT;
  on : BOOL;
  delay : TON;
END_VAR
  a := 1 //! E0111 after `1`
  b := 2;
  a = 3; //! E0117 :=
  a := (b + 1; //! E0110 `)`
  a := b +; //! E0110 a value
  delay(IN := on PT := T#1s); //! E0110 `,` or `)`
  IF a == 1 THEN //! E0117 `=`
    b := 1;
  ELSEIF a = 2 THEN //! E0117 ELSIF
    b := 2;
  ENDIF; //! E0117 END_IF
  IF on //! E0110 THEN
    b := 3;
  END IF; //! E0117 END_IF
  IF on := TRUE THEN b := 4; END_IF; //! E0117 `=`
  IF a > THEN //! E0110 a value
    b := 5;
  END_IF;
  FOR a = 1 TO 3 DO //! E0110 `:=`
    EXIT;
  END_FOR;
  WHILE on DO
    on := FALSE;
  END_FOR; //! E0112 END_WHILE
  CASE a OF
    1: b := 1 //! E0111
    2: b := 2;
    3 b := 3; //! E0110 `:`
  END_CASE;
  IFF on THEN //! E0110 did you mean IF
    b := 6;
  ELSE
    b := 7;
  END_IF;
  END_IF; //! E0110 belongs to nothing
  on := a != b; //! E0117 <>
  b := a % 2; //! E0117 MOD
  c : INT; //! E0110 VAR and END_VAR
  RETURN b; //! E0117 no value
END_PROGRAM
