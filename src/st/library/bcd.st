// The compiler builds the BCD conversions of every width on these three.

FUNCTION __FROM_BCD : ULINT
  VAR_INPUT
    IN : ULINT;
  END_VAR
  VAR
    weight : ULINT := 1;
  END_VAR

  WHILE IN > 0 DO
    __FROM_BCD := __FROM_BCD + (IN MOD 16) * weight;
    weight := weight * 10;
    IN := IN / 16;
  END_WHILE;
END_FUNCTION

FUNCTION __TO_BCD : ULINT
  VAR_INPUT
    IN : ULINT;
  END_VAR
  VAR
    weight : ULINT := 1;
  END_VAR

  WHILE IN > 0 DO
    __TO_BCD := __TO_BCD + (IN MOD 10) * weight;
    weight := weight * 16;
    IN := IN / 10;
  END_WHILE;
END_FUNCTION

FUNCTION __IS_BCD : BOOL
  VAR_INPUT
    IN : ULINT;
  END_VAR

  WHILE IN > 0 AND IN MOD 16 <= 9 DO
    IN := IN / 16;
  END_WHILE;
  __IS_BCD := IN = 0;
END_FUNCTION
