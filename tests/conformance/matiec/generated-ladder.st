(* about: ST as Beremiz generates it from ladder and FBD *)
(* scans: 3 *)
(* dialect: matiec *)
(* expect Main._TMP_GT4_OUT = true *)
(* expect Main._TMP_MOVE7_OUT = 0 *)
(* expect Main.ran = true *)
(* expect Main.firsts = 1 *)
(* expect Main.ton.Q = true *)
(* expect Main.count.CV = 2 *)

PROGRAM Main
  VAR
    start AT %IX0.0 : BOOL := TRUE;
    level AT %IW0.1 : INT := 40;
  END_VAR
  VAR
    ton : TON;
    fall : F_TRIG;
    count : CTU;
    _TMP_GT4_OUT, _TMP_GT4_ENO, _TMP_MOVE7_ENO, ran, first, tick : BOOL;
    _TMP_MOVE7_OUT, firsts : INT;
  END_VAR
  _TMP_GT4_OUT := GT(EN := start, IN1 := level, IN2 := 30, ENO => _TMP_GT4_ENO);
  _TMP_MOVE7_OUT := MOVE(EN := NOT(_TMP_GT4_OUT), IN := 5, ENO => _TMP_MOVE7_ENO);
  ton(EN := _TMP_GT4_ENO, IN := AND(start, _TMP_GT4_OUT, TRUE), PT := T#20ms);
  ran := ton.ENO;
  fall(CLK := FALSE);
  firsts := firsts + BOOL_TO_INT(fall.Q);
  count(CU := FALSE, PV := 2);
  count(CU := TRUE);
END_PROGRAM
