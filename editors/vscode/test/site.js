// A small site with one of most things.
export const TYPES = `TYPE Mode : (Off, Auto); END_TYPE

INTERFACE Stoppable
  METHOD Halt END_METHOD
END_INTERFACE

(* One bed, with its valve *)
FUNCTION_BLOCK Bed IMPLEMENTS Stoppable
  VAR_INPUT
    wanted : BOOL;
    duration : TIME := T#5m;
  END_VAR
  VAR_OUTPUT
    open : BOOL; // The valve is <b>on</b>
  END_VAR
  VAR RETAIN
    sum : LREAL;
  END_VAR
  VAR
    timer : TON;
  END_VAR
  METHOD Halt
    open := FALSE;
  END_METHOD
  timer(IN := wanted, PT := duration);
  open := wanted AND NOT timer.Q;
  sum := sum + 1.0;
END_FUNCTION_BLOCK

TYPE Probe : STRUCT
  temperature : REAL;
  humidity : REAL;
END_STRUCT END_TYPE

VAR_GLOBAL
  rain : BOOL;
END_VAR
`;

export const MAIN = `PROGRAM Main
  VAR
    beds : ARRAY[1..2] OF Bed;
    mode : Mode := Mode#Auto;
    {attribute 'unit' := 'bar'}
    pressure : REAL; (* After the filter *)
    float AT %IX0.1 : BOOL;
    air : Probe;
    stopper : Stoppable;
    i : INT;
  END_VAR
  VAR RETAIN
    starts : DINT;
  END_VAR
  FOR i := 1 TO 2 DO
    beds[i](wanted := mode = Auto AND pressure > 1.5 AND float AND NOT rain);
  END_FOR;
  stopper := beds[1];
  IF beds[2].open THEN
    stopper.Halt();
    starts := starts + 1;
  END_IF;
END_PROGRAM
`;

export const SETTINGS = `[plc]
sources = ["program"]
programs = ["Main"]

[history]
also = ["Main.beds[*].open", "Main.press*"]

[[devices]]
name = "relays"
tcp = "192.0.2.7:502"
inputs = [
  { var = "Main.pressure", table = "input", address = 7, format = "f32", on_loss = 0 },
  { var = "%IX0.1", table = "discrete", address = 3, on_loss = false },
]
outputs = [{ var = "Main.beds[*].open", table = "coil", address = 4 }]

[[devices]]
name = "air"
profile = "xy-md02"
serial = "/dev/ttyUSB0"
bind = "Main.air"
online = "rain"
`;

export const [main, types, settings] = ["program/main.st", "program/types.st", "furrow.toml"];
export const SITE = { [main]: MAIN, [types]: TYPES, [settings]: SETTINGS };
