(* about: mistakes in tasks, program instances and locations *)

FUNCTION_BLOCK Pump END_FUNCTION_BLOCK
PROGRAM Yard
VAR level AT %IX0.0 : INT; END_VAR //! E0603 bit INT
END_PROGRAM
PROGRAM Forgotten END_PROGRAM //! W0601 Forgotten

CONFIGURATION Farm
  VAR_GLOBAL twin : INT; END_VAR
  RESOURCE Shed ON PLC
    TASK Cyclic(INTERVAL := T#10ms, PRIORITY := 1);
    TASK Odd(SINGLE := twin, PRIORITY := 1); //! E0601 BOOL
    PROGRAM a WITH Cylcic : Yard; //! E0601 `Cyclic`
    PROGRAM b WITH Cyclic : Pump; //! E0602 PROGRAM
    PROGRAM twin WITH Cyclic : Yard; //! E0205 twin
  END_RESOURCE
  VAR_CONFIG
    Shed.a.depth : INT := 3; //! E0604 depth
  END_VAR
END_CONFIGURATION
