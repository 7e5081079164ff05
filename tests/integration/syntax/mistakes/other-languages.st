FUNCTION_BLOCK Latch
VAR_INPUT set : BOOL; END_VAR
VAR_OUTPUT held : BOOL; END_VAR
  held := held OR set;
END_FUNCTION_BLOCK

FUNCTION "Lamp" : Void
BEGIN
NETWORK //! E0120 `Lamp` is written in Siemens' STL
TITLE = Don't dazzle
  A %I0.0;
  = %Q0.0;
END_FUNCTION

PROGRAM Main
VAR
  latch : Latch;
  on : BOOL;
END_VAR
  latch(set := TRUE, held => on);
  {{ if (GetFbVar(ON)) { beep(); } }} //! E0121 C code
  {__SET_VAR(data__->,ON,,1)} //! E0121 C code
  {if (ready()) count = 1} //! E0121 C code
  {#include "board.h"} //! E0121 C code
  {digitalWrite(13, HIGH);} //! E0121 C code
  {IF defined (variable: on)} //! E0122 cannot be decided
  {END_IF}
  {IF defined (SIMULATION)} //! W0101 SIMULATION
  on := TRUE;
  {END_IF}
  __TRY //! E0122 __TRY
    on := FALSE;
  __ENDTRY
  on := %DB1.DBX0.0; //! E0122 data block
END_PROGRAM
