(* about: in-outs that are left out, FB_init arguments for each element, and labels of text *)

FUNCTION_BLOCK Loader
VAR_IN_OUT store : INT; END_VAR
  store := store + 1;
END_FUNCTION_BLOCK

FUNCTION_BLOCK Pump
METHOD FB_init : BOOL
VAR_INPUT bInitRetains, bInCopyCode : BOOL; number : INT; END_VAR
END_METHOD
END_FUNCTION_BLOCK

PROGRAM Main
VAR
  given, never, fleeting : Loader;
  weight : INT;
  text : STRING;
  row : ARRAY[1..3] OF Pump[(1), (2)]; //! E0403 row elements lists
  timers : ARRAY[1..1] OF TON[(PT := T#1s)]; //! E0403 TON FB_init
END_VAR
VAR_TEMP scratch : INT; END_VAR
  given(store := weight);
  given();
  never(); //! E0404 store
  fleeting(store := scratch);
  fleeting(); //! E0404 store scratch
  CASE text OF
    'on': weight := 1;
    'on': weight := 2; //! W0502 overlaps
    text: weight := 3; //! E0305 text
    4: weight := 4; //! E0302 selector
  END_CASE;
END_PROGRAM
