//= instance0.both true
//= instance0._TMP_NOT7_OUT false
//= instance0.rest 1
PROGRAM Main
  VAR
    both : BOOL;
    _TMP_NOT7_OUT : BOOL := TRUE;
    _TMP_NOT7_ENO : BOOL;
    rest : INT;
  END_VAR

  both := AND(TRUE, NOT(FALSE), OR(FALSE, TRUE));
  _TMP_NOT7_OUT := NOT(EN := TRUE, IN := both, ENO => _TMP_NOT7_ENO);
  (* comments do not nest (* in matiec *)
  rest := MOD(7, 3);
END_PROGRAM

CONFIGURATION Config0
  RESOURCE Res0 ON PLC
    TASK task0(INTERVAL := T#20ms,PRIORITY := 0);
    PROGRAM instance0 WITH task0 : Main;
  END_RESOURCE
END_CONFIGURATION

(*DBG:void *address_of(int index) *)
(*DBG:{ return (void *)&(*table[index]); }*)
