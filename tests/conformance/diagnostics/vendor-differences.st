(* about: code that would act otherwise than in the tool it came from is warned of *)

FUNCTION_BLOCK Valve
VAR open : BOOL; END_VAR
METHOD FB_exit : BOOL //! W0104 FB_exit stop
VAR_INPUT bInCopyCode : BOOL; END_VAR
  open := FALSE;
END_METHOD
METHOD FB_reinit : BOOL
END_METHOD
{attribute 'call_after_init'}
METHOD Prepare //! W0104 Prepare
  open := FALSE;
END_METHOD
METHOD Shut
  open := FALSE;
END_METHOD
END_FUNCTION_BLOCK

ORGANIZATION_BLOCK "Startup" //! W0104 Startup
VAR
  status : Word;
  bytes AT status : Array[0..1] of Byte;
  signed AT status : Int;
END_VAR
BEGIN
END_ORGANIZATION_BLOCK

ORGANIZATION_BLOCK "Cyclic interrupt_1" //! W0104 interrupt TASK
BEGIN
END_ORGANIZATION_BLOCK

ORGANIZATION_BLOCK OB35 //! W0104 OB35 interrupt
BEGIN
END_ORGANIZATION_BLOCK

ORGANIZATION_BLOCK OB1
BEGIN
END_ORGANIZATION_BLOCK
