PROGRAM Test
  VAR RETAIN z : IrrigationZone; END_VAR
  VAR forgetful : IrrigationZone := (duration := T#1h); zero : LREAL; END_VAR
  VAR RETAIN flow : LREAL; noNumber : BOOL; END_VAR
  z(flow := SEL(noNumber, SEL(z.valve, 0.0, flow), zero / zero));
  forgetful();
END_PROGRAM
