(* about: interfaces extend each other, have properties, and are held in arrays, passed, compared and queried *)
(* expect Main.same = true *)
(* expect Main.none = true *)
(* expect Main.names = "signpumppump-" *)
(* expect Main.flow = 40 *)
(* expect Main.head = 2 *)

INTERFACE INamed PROPERTY Name : STRING GET END_GET END_PROPERTY END_INTERFACE
INTERFACE IPump EXTENDS INamed METHOD Flow : INT VAR_OUTPUT head : INT; END_VAR END_METHOD END_INTERFACE

FUNCTION_BLOCK Sign IMPLEMENTS INamed
PROPERTY Name : STRING GET Name := 'sign'; END_GET END_PROPERTY
END_FUNCTION_BLOCK

FUNCTION_BLOCK Pump IMPLEMENTS IPump
PROPERTY Name : STRING GET Name := 'pump'; END_GET END_PROPERTY
METHOD Flow : INT VAR_OUTPUT head : INT; END_VAR Flow := 10; head := 1; END_METHOD
END_FUNCTION_BLOCK

FUNCTION_BLOCK Booster EXTENDS Pump
METHOD OVERRIDE Flow : INT VAR_OUTPUT head : INT; END_VAR Flow := SUPER.Flow() * 3; head := 2; END_METHOD
END_FUNCTION_BLOCK

FUNCTION Label : STRING
VAR_INPUT thing : INamed; END_VAR
  IF thing <> 0 THEN Label := thing.Name; ELSE Label := '-'; END_IF;
END_FUNCTION

PROGRAM Main
VAR
  sign : Sign; pump : Pump; booster : Booster;
  things : ARRAY[1..4] OF INamed := [sign, pump, booster];
  asPump, tried : IPump; names : STRING; i, flow, head : INT; same, none : BOOL;
END_VAR
  FOR i := 1 TO 4 DO
    names := CONCAT(names, Label(things[i]));
    IF __QUERYINTERFACE(things[i], asPump) THEN flow := flow + asPump.Flow(head => head); END_IF;
  END_FOR;
  tried ?= things[2];
  same := tried = things[2];
  tried ?= things[1];
  none := tried = NULL;
END_PROGRAM
