(* about: 40 of the farm library's IrrigationZone, by time and by volume, with soaks, flow alarms, lost meters and runs by hand *)
(* clock: scan k, counted from 0, sees the time k * 10 ms *)

PROGRAM Main
  VAR
    checksum, total, n, tick, phase : DINT;
    zones : ARRAY [1..40] OF IrrigationZone;
    flow : LREAL;
  END_VAR

  tick := tick + 1;
  total := 0;
  FOR n := 1 TO 40 DO
    IF tick = 1 THEN
      zones[n].duration := T#40s;
      zones[n].volume := DINT_TO_LREAL(n MOD 2 * 25);
      zones[n].cycle := T#15s;
      zones[n].soak := T#4s;
      zones[n].nominalFlow := 60.0;
      zones[n].settleTime := T#2s;
    END_IF;
    phase := (tick + n * 400) MOD 16384;
    flow := 0.0;
    IF zones[n].valve THEN flow := DINT_TO_LREAL(40 + n); END_IF;
    zones[n].mode := SEL(phase > 16000, HandOffAuto#Auto, HandOffAuto#Hand);
    zones[n](start := phase MOD 8192 < 100, flow := flow, permit := phase < 9000 OR phase > 9300,
             flowValid := phase < 600 OR phase > 650, acknowledge := phase = 7000);
    total := total + UDINT_TO_DINT(zones[n].runs) + TO_DINT(zones[n].outcome) + TO_DINT(zones[n].whyIdle);
    IF zones[n].litres > 20.0 AND zones[n].closesIn > T#1s THEN total := total + n; END_IF;
  END_FOR;
  checksum := (checksum * 31 + total) MOD 1000003;
END_PROGRAM
