//= Main.block."Zähler" 13
//= Main.block.mask 254
//= Main.block.name "Süd"
FUNCTION_BLOCK FB 10
TITLE = The farmer's block; {braces} too
{ S7_Optimized_Access := 'TRUE' ;
  S7_read_back := 'false' }
AUTHOR : 'A. N. Other'
FAMILY : Field
NAME : Count
VERSION : '1.0'
CONST
  RISE := 4;
END_CONST
VAR DB_SPECIFIC
  Zähler { ExternalAccessible := 'False'; ExternalVisible := 'False'} : Int := 1;
  "to" : DInt := L#3;
  mask : Word := W#16#FF;
  name : WString[8];
END_VAR
BEGIN
  REGION It's the outer one // and a comment
    REGION (inner)
      (/* a comment in several languages */)
      #Zähler += RISE * DINT_TO_INT(#"to");
    END_REGION
  END_REGION
  CASE #Zähler OF
    1: #mask := 0;
    ELSE: #mask.%X0 := false;
  END_CASE;
  #name := WSTRING#'Süd';
END_FUNCTION_BLOCK

ORGANIZATION_BLOCK "Main"
TITLE = "Main Program Sweep (Cycle)"
VAR
  block : FB10;
END_VAR
BEGIN
  #block();
END_ORGANIZATION_BLOCK
