(* about: an interface extends __SYSTEM.IQueryInterface, as CODESYS demands for __QUERYINTERFACE *)
(* expect Main.isDosing = true *)
(* expect Main.isPlainDosing = false *)
(* expect Main.litres = 7 *)

INTERFACE IDevice EXTENDS __SYSTEM.IQueryInterface
END_INTERFACE

INTERFACE IDosing EXTENDS IDevice
METHOD Dose : INT END_METHOD
END_INTERFACE

FUNCTION_BLOCK Doser IMPLEMENTS IDosing
METHOD Dose : INT
  Dose := 7;
END_METHOD
END_FUNCTION_BLOCK

FUNCTION_BLOCK Plain IMPLEMENTS IDevice
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  doser : Doser; plain : Plain;
  device : IDevice; dosing : IDosing;
  isDosing, isPlainDosing : BOOL; litres : INT;
END_VAR
  device := doser;
  isDosing := __QUERYINTERFACE(device, dosing);
  litres := dosing.Dose();
  device := plain;
  isPlainDosing := __QUERYINTERFACE(device, dosing);
END_PROGRAM
