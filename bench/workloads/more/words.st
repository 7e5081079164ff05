(* about: 100 drives that unpack a status word and pack a control word bit by bit, and latch and count 16 alarm bits *)

FUNCTION CountBits : INT
  VAR_INPUT
    bits : WORD;
  END_VAR
  VAR
    i : INT;
  END_VAR
  FOR i := 0 TO 15 DO
    IF (SHR(bits, i) AND 16#0001) <> 0 THEN CountBits := CountBits + 1; END_IF;
  END_FOR;
END_FUNCTION

FUNCTION_BLOCK Inverter
  VAR_INPUT
    status : WORD;
    run, reset : BOOL;
  END_VAR
  VAR_OUTPUT
    control, alarms : WORD;
    ready, running, tripped, atSpeed, remote : BOOL;
    alarmCount : INT;
  END_VAR
  VAR
    present : WORD;
  END_VAR

  ready := status.0 AND status.1 AND NOT status.6;
  running := status.2;
  tripped := status.3;
  atSpeed := status.8 AND running;
  remote := status.9;

  control.0 := run AND ready;
  control.1 := TRUE;
  control.2 := NOT tripped;
  control.3 := run AND ready AND remote;
  control.4 := running;
  control.5 := running AND NOT status.10;
  control.6 := atSpeed OR status.11;
  control.7 := reset AND tripped;
  control.10 := remote;
  control.15 := NOT control.15;

  present.0 := tripped;
  present.1 := status.7;
  present.2 := run AND NOT running;
  present.3 := status.12 AND status.13;
  present.4 := status.14 XOR status.15;
  present.8 := NOT remote AND run;
  present.9 := status.4 AND NOT status.5;
  IF reset THEN alarms := 0; END_IF;
  alarms := alarms OR present;
  alarmCount := CountBits(alarms);
END_FUNCTION_BLOCK

PROGRAM Main
  VAR
    checksum, total, n : DINT;
    seed : DINT := 1;
    drives : ARRAY [1..100] OF Inverter;
    orders : WORD;
    summary : DWORD;
  END_VAR

  seed := (seed * 75 + 74) MOD 65537;
  orders := DINT_TO_WORD(seed);
  total := 0;
  FOR n := 1 TO 100 DO
    drives[n](status := DINT_TO_WORD(seed * n), run := orders.3, reset := orders.5 AND orders.6);
    summary := ROL(summary, 1);
    summary.0 := summary.0 XOR drives[n].control.3;
    total := total + WORD_TO_DINT(drives[n].control) + drives[n].alarmCount;
  END_FOR;
  checksum := (checksum * 31 + total + DWORD_TO_DINT(summary AND 16#FFFF)) MOD 1000003;
END_PROGRAM
