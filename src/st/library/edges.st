// A template: the dialect chooses what F_TRIG takes CLK to have been before its first call.
// M is CLK at the previous call.

FUNCTION_BLOCK R_TRIG
  VAR_INPUT
    CLK : BOOL;
  END_VAR
  VAR_OUTPUT
    Q : BOOL;   // CLK has just come on
  END_VAR
  VAR
    M : BOOL;
  END_VAR

  Q := CLK AND NOT M;
  M := CLK;
END_FUNCTION_BLOCK

FUNCTION_BLOCK F_TRIG
  VAR_INPUT
    CLK : BOOL;
  END_VAR
  VAR_OUTPUT
    Q : BOOL;   // CLK has just gone off
  END_VAR
  VAR
    M : BOOL := $CLK_AT_FIRST;
  END_VAR

  Q := M AND NOT CLK;
  M := CLK;
END_FUNCTION_BLOCK
