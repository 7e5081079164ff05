FUNCTION_BLOCK "Bed 1"
  TITLE = if  it is   dry
  { S7_Optimized_Access := 'TRUE' }
  VERSION : 0.1
  VAR
    n {ExternalAccessible := 'False'} : INT;
  END_VAR
BEGIN
  REGION Count  up
    #n := #n + 1;
  END_REGION
END_FUNCTION_BLOCK
{undefine FAST}
FUNCTION_BLOCK Pump EXTENDS Motor
  VAR a, b : BOOL; END_VAR
{IF defined(FAST)}
      a:=left   out;
{ELSE}
  a S= b;
{END_IF}
  JMP done;
done:
  THIS^.b := .level.0;
  METHOD PUBLIC Start : BOOL
    Start := TRUE;
  END_METHOD
  PROPERTY Busy : BOOL
    GET Busy := a; END_GET
  END_PROPERTY
END_FUNCTION_BLOCK
CONFIGURATION Site
  RESOURCE Gateway ON PLC
    TASK Fast(INTERVAL := T#10ms, PRIORITY := 1);
    PROGRAM one WITH Fast : Main;
  END_RESOURCE
END_CONFIGURATION
