FUNCTION Inner : INT
VAR_INPUT a, b : BOOL; END_VAR
  IF a THEN
    IF b THEN
      Inner := 1;
  END_IF;
END_FUNCTION //! E0112 IF on line 4

FUNCTION InCase : INT
VAR_INPUT n : INT; END_VAR
  CASE n OF
    1:
      IF n > 0 THEN
        InCase := 1;
    2: //! E0112 END_IF
      InCase := 2;
  END_CASE;
END_FUNCTION

FUNCTION NoEndVar : INT
VAR_INPUT
  n : INT;
  NoEndVar := n; //! E0112 END_VAR
END_FUNCTION

FUNCTION_BLOCK NoEnd
VAR n : INT; END_VAR
  n := 1;

PROGRAM Main //! E0112 END_FUNCTION_BLOCK
VAR
  block : NoEnd;
  n : INT;
END_VAR
  block();
  n := Inner(TRUE, TRUE) + InCase(1) + NoEndVar(1);
  (* never closed //! E0113 comment
END_PROGRAM
