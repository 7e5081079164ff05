PROGRAM Test
  VAR RETAIN
    f : FilterBackflush := (filters := 2, every := T#20m);
    z : IrrigationZone := (duration := T#10m);
    d : ProportionalDoser := (ratio := 2.0, capacity := 24.0, cleanBefore := T#1m, cleanAfter := T#2m);
    e : EcPhDoser := (ecTarget := 2.0, phTarget := 6.0);
    l : LeakDetector;
    injector : HourMeter;
    stock : REAL := 1.0;
  END_VAR
  VAR ec : REAL := 0.5; ph : REAL := 7.5; END_VAR

  f();
  z();
  d(flow := SEL(z.valve, 0.0, 50.0), openFor := z.openFor, closesIn := z.closesIn);
  injector(run := d.inject);
  // A mixing tank, which follows the pulses in about twenty scans.
  ec := ec + (0.5 + SEL(e.feed, 0.0, 3.0 * stock) - ec) / 20.0;
  ph := ph + (7.5 - SEL(e.acid, 0.0, 4.0) - ph) / 20.0;
  e(ec := ec, ph := ph);
  l();
END_PROGRAM
