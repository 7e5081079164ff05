// Gives zones their turns at one supply, and works the master valve and the pump around them.
// It calls the zones itself. They hold all that outlasts a power cut, after which it starts up afresh.
//
//   up:    zone, masterDelay, master, pumpDelay, demand
//   down:  demand, masterOffDelay, master, valveOffDelay, zone
FUNCTION_BLOCK ZoneSequencer
  VAR_IN_OUT
    zones : ARRAY[*] OF IrrigationZone;
  END_VAR
  VAR_INPUT
    start : BOOL;                 // Starts every zone as it comes on
    {attribute 'label' := 'Adjustment'} {attribute 'unit' := '%'} {attribute 'range' := '0..500'}
    percent : REAL := 100.0;      // Of the runs that it starts, on top of each zone's own
    {attribute 'label' := 'Zones at once'} {attribute 'range' := '1..100'}
    mostZones : INT := 1;
    {attribute 'label' := 'Most flow'} {attribute 'unit' := 'l/min'} {attribute 'range' := '0..100000'}
    mostFlow : REAL;              // Of the open zones' nominal flows together; 0 for no limit
    {attribute 'label' := 'Pause'}
    pause : BOOL;                 // Runs wait, and go on from where they were
    {attribute 'label' := 'Supply is ready'}
    permit : BOOL := TRUE;        // The pump is ready, and the valves answer. Runs wait for their longestPause
    {attribute 'label' := 'Master opens after'} {attribute 'range' := 'T#0s..T#10m'}
    masterDelay : TIME := T#1s;
    {attribute 'label' := 'Pump starts after'} {attribute 'range' := 'T#0s..T#10m'}
    pumpDelay : TIME := T#2s;
    {attribute 'label' := 'Master shuts after'} {attribute 'range' := 'T#0s..T#10m'}
    masterOffDelay : TIME := T#2s;
    {attribute 'label' := 'Last zone shuts after'} {attribute 'range' := 'T#0s..T#10m'}
    valveOffDelay : TIME := T#1s;
    {attribute 'label' := 'Overlap'} {attribute 'range' := 'T#0s..T#10m'}
    overlap : TIME;               // For slow valves. Those that overlap are beyond mostZones
    sharedMeter : BOOL := TRUE;   // FALSE leaves each zone's flow to the program
  END_VAR
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Flow'} {attribute 'unit' := 'l/min'}
    flow : LREAL;                 // Shared among the open zones by their nominal flows
    flowValid : BOOL := TRUE;
    {attribute 'label' := 'Water all now'}
    runNow : BOOL;                // A button: the block turns it off again
    {attribute 'label' := 'Stop all'}
    cancel : BOOL;                // A button too
    acknowledge : BOOL;           // For the zones
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Master valve open'}
    master : BOOL;
    {attribute 'label' := 'Pump wanted'}
    demand : BOOL;
    {attribute 'label' := 'Runs in progress'}
    busy : BOOL;
    {attribute 'label' := 'Valves open'}
    openZones : INT;
    {attribute 'label' := 'Zones waiting'}
    waitingZones : INT;
    {attribute 'label' := 'Expected flow'} {attribute 'unit' := 'l/min'}
    expectedFlow : REAL;
    {attribute 'label' := 'Open for'}
    openFor : TIME;               // The least of the watering zones' and the pump's, for a doser
    {attribute 'label' := 'Closes in'}
    closesIn : TIME;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'A zone needs more flow than the supply has'}
    oversized : BOOL;
  END_VAR
  VAR
    wasStart : BOOL;
  END_VAR
  VAR NON_RETAIN
    __masterOn, __pumpOn : TON;
    __supplied : TON := (PT := T#1d);
    __masterOff, __valveOff, __overlap : TOF;
    __wasAcknowledge : BOOL;
    __watering : INT;             // Zones that have their turn
  END_VAR
  VAR CONSTANT
    FILL_TIME : TIME := T#20s;    // Until then every zone is short of its flow alike
  END_VAR
  VAR_TEMP
    i : DINT;
    handsOver : BOOL;
    whyWaiting : IdleReason;
  END_VAR

  METHOD PRIVATE ShareFlow
    VAR_IN_OUT
      zones : ARRAY[*] OF IrrigationZone;
    END_VAR
    VAR
      i, open : DINT;
      nominal : LREAL;
      evenly, isWrong : BOOL;
    END_VAR

    FOR i := LOWER_BOUND(zones, 1) TO UPPER_BOUND(zones, 1) DO
      IF zones[i].valve THEN
        open := open + 1;
        nominal := nominal + zones[i].nominalFlow;
        evenly := evenly OR NOT (zones[i].nominalFlow > 0.0);
        isWrong := isWrong OR zones[i].__wrongShare.Q;
      END_IF;
    END_FOR;
    FOR i := LOWER_BOUND(zones, 1) TO UPPER_BOUND(zones, 1) DO
      zones[i].flowValid := flowValid;
      zones[i].__sharesMeter := open > 1;
      zones[i].__doubtfulFlow :=
        SEL(open > 1 AND __supplied.ET >= FILL_TIME AND flowValid AND __IS_FINITE(flow), 0.0, ABS(flow - nominal));
      IF isWrong AND zones[i].valve THEN zones[i].RunAlone(); END_IF;
      IF NOT zones[i].valve THEN zones[i].flow := 0.0;
      ELSIF evenly THEN zones[i].flow := flow / open;
      ELSE zones[i].flow := flow * zones[i].nominalFlow / nominal;
      END_IF;
    END_FOR;
  END_METHOD

  // A zone whose flow is unknown may take all that there is.
  METHOD PRIVATE Draw : REAL
    VAR_INPUT
      nominalFlow : REAL;
    END_VAR

    Draw := SEL(nominalFlow > 0.0, mostFlow, nominalFlow);
  END_METHOD

  // Zones in Hand come first, then those that are watering, then by priority, and then in order.
  // One that does not fit lets its equals pass but not its lessers, so that it is not kept waiting.
  METHOD PRIVATE Choose
    VAR_IN_OUT
      zones : ARRAY[*] OF IrrigationZone;
    END_VAR
    VAR
      i, best, rank, bestRank : DINT;
      fits, bestFits : BOOL;
      drawn : REAL;
    END_VAR

    WHILE __watering < mostZones DO
      bestRank := -1;
      bestFits := FALSE;
      FOR i := LOWER_BOUND(zones, 1) TO UPPER_BOUND(zones, 1) DO
        IF NOT zones[i].wantsWater OR zones[i].__chosen OR IsOversized(zones[i].nominalFlow) THEN
          CONTINUE;
        END_IF;
        fits := (mostFlow <= 0.0 OR drawn + Draw(zones[i].nominalFlow) <= mostFlow)
          AND NOT (zones[i].runsAlone AND __watering > 0);
        rank := SEL(zones[i].mode = HandOffAuto#Hand, 0, 2000) + SEL(zones[i].watering, 0, 1000)
          + 2 * LIMIT(0, zones[i].priority, 100) + SEL(fits, 0, 1);
        IF rank > bestRank THEN
          best := i;
          bestRank := rank;
          bestFits := fits;
        END_IF;
      END_FOR;
      IF NOT bestFits THEN RETURN; END_IF;
      zones[best].__chosen := TRUE;
      drawn := drawn + Draw(zones[best].nominalFlow);
      __watering := __watering + 1;
      IF zones[best].runsAlone THEN RETURN; END_IF;
    END_WHILE;
  END_METHOD

  METHOD PRIVATE IsOversized : BOOL
    VAR_INPUT
      nominalFlow : REAL;
    END_VAR

    IsOversized := mostFlow > 0.0 AND nominalFlow > mostFlow;
  END_METHOD

  METHOD PRIVATE Survey
    VAR_IN_OUT
      zones : ARRAY[*] OF IrrigationZone;
    END_VAR
    VAR
      i : DINT;
      soaks, seenOne : BOOL;
    END_VAR

    busy := oversized := FALSE;
    openZones := waitingZones := 0;
    expectedFlow := 0.0;
    openFor := closesIn := T#0s;
    FOR i := LOWER_BOUND(zones, 1) TO UPPER_BOUND(zones, 1) DO
      busy := busy OR zones[i].busy;
      soaks := soaks OR zones[i].whyIdle = IdleReason#Soaking;
      openZones := openZones + BOOL_TO_INT(zones[i].valve);
      IF zones[i].watering THEN
        expectedFlow := expectedFlow + zones[i].nominalFlow;
        openFor := SEL(seenOne, zones[i].openFor, MIN(openFor, zones[i].openFor));
        closesIn := SEL(seenOne, zones[i].closesIn, MIN(closesIn, zones[i].closesIn));
        seenOne := TRUE;
      ELSIF zones[i].wantsWater THEN
        waitingZones := waitingZones + 1;
        oversized := oversized OR IsOversized(zones[i].nominalFlow);
      END_IF;
    END_FOR;
    openFor := MIN(openFor, __supplied.ET);

    IF demand THEN whyIdle := IdleReason#NotIdle;
    ELSIF __watering > 0 THEN whyIdle := IdleReason#Starting;
    ELSIF pause THEN whyIdle := IdleReason#Paused;
    ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
    ELSIF waitingZones > 0 THEN whyIdle := IdleReason#BadSetting;
    ELSIF soaks THEN whyIdle := IdleReason#Soaking;
    ELSE whyIdle := IdleReason#NoDemand;
    END_IF;
  END_METHOD

  IF pause THEN whyWaiting := IdleReason#Paused;
  ELSIF NOT permit THEN whyWaiting := IdleReason#NoPermit;
  ELSE whyWaiting := IdleReason#Queued;
  END_IF;
  IF sharedMeter THEN ShareFlow(zones); END_IF;
  FOR i := LOWER_BOUND(zones, 1) TO UPPER_BOUND(zones, 1) DO
    zones[i].__whyWaiting := whyWaiting;
    zones[i].__suppliedFor := __supplied.ET;
    IF acknowledge <> __wasAcknowledge THEN zones[i].acknowledge := acknowledge; END_IF;
    IF NOT sharedMeter THEN
      zones[i].__sharesMeter := FALSE;
      zones[i].__doubtfulFlow := 0.0;
    END_IF;
    IF cancel THEN zones[i].cancel := TRUE; END_IF;
    zones[i]();
    IF ((start AND NOT wasStart) OR runNow) AND NOT cancel THEN zones[i].Run(percent); END_IF;
    zones[i].__chosen := FALSE;
  END_FOR;
  __wasAcknowledge := acknowledge;
  wasStart := start;
  IF runNow OR cancel THEN runNow := cancel := FALSE; END_IF;

  __watering := 0;
  IF permit AND NOT pause THEN Choose(zones); END_IF;

  // A stop has shut the valves, whatever the timers remember.
  __masterOn(IN := __watering > 0 AND NOT __FIRST_SCAN, PT := masterDelay);
  __masterOff(IN := __masterOn.Q, PT := SEL(__FIRST_SCAN, masterOffDelay, T#0s));
  master := __masterOff.Q OR (master AND __watering > 0 AND NOT __FIRST_SCAN);
  __pumpOn(IN := __masterOn.Q, PT := pumpDelay);
  demand := __pumpOn.Q;
  __supplied(IN := demand);
  __valveOff(IN := master, PT := SEL(__FIRST_SCAN, valveOffDelay, T#0s));

  FOR i := LOWER_BOUND(zones, 1) TO UPPER_BOUND(zones, 1) DO
    handsOver := handsOver OR (zones[i].__chosen AND NOT zones[i].valve);
  END_FOR;
  __overlap(IN := handsOver AND demand AND overlap > T#0s, PT := overlap);
  FOR i := LOWER_BOUND(zones, 1) TO UPPER_BOUND(zones, 1) DO
    zones[i].Grant(turn := zones[i].__chosen, linger := SEL(__watering > 0, __valveOff.Q, __overlap.Q));
  END_FOR;
  Survey(zones);
END_FUNCTION_BLOCK
