FUNCTION_BLOCK "Bed 1"
TITLE = if  it is   dry
{ S7_Optimized_Access := 'TRUE' }
VERSION : 0.1
VAR
n{ExternalAccessible := 'False'}:Int;
END_VAR
BEGIN
REGION Count  up
#n:=#n+1;
END_REGION
END_FUNCTION_BLOCK
{undefine FAST}
FUNCTION_BLOCK Pump extends Motor
VAR a,b:BOOL;END_VAR
{IF defined(FAST)}
      a:=left   out;
{ELSE}
a S=b;
{END_IF}
jmp done;
done:
THIS^.b:=.level.0;
method public Start:bool
Start:=true;
end_method
PROPERTY Busy:BOOL
GET Busy:=a;END_GET
END_PROPERTY
END_FUNCTION_BLOCK
configuration Site
resource Gateway on PLC
task Fast(INTERVAL:=T#10ms,PRIORITY:=1);
program one with Fast:Main;
end_resource
end_configuration
