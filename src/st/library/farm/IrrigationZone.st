// One valve, which waters by time or by volume.
// A retained instance finishes its run after a power cut, unless that outlasted longestPause.
FUNCTION_BLOCK IrrigationZone
  VAR_INPUT
    start : BOOL;                   // Begins a run as it comes on
    {attribute 'label' := 'Watering time'} {attribute 'range' := 'T#0s..T#7d'}
    duration : TIME;                // Not counting soaks and waits. With a volume it is the limit
    {attribute 'label' := 'Volume'} {attribute 'unit' := 'l'} {attribute 'range' := '0..100000000'}
    volume : LREAL;                 // 0 to water by time
  END_VAR
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'Flow'} {attribute 'unit' := 'l/min'}
    flow : LREAL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Cycle'} {attribute 'range' := 'T#0s..T#1d'}
    cycle : TIME;                   // The longest that it waters between soaks; 0 for no soaks
    {attribute 'label' := 'Soak'} {attribute 'range' := 'T#0s..T#1d'}
    soak : TIME;
    {attribute 'label' := 'Permitted'}
    permit : BOOL := TRUE;          // While it is off the valve is shut, and a run waits
    {attribute 'label' := 'Mode'}
    mode : HandOffAuto;
    {attribute 'label' := 'Adjustment'} {attribute 'unit' := '%'} {attribute 'range' := '0..500'}
    percent : REAL := 100.0;        // Of the volume, or else of the duration
    {attribute 'label' := 'Usual flow'} {attribute 'unit' := 'l/min'} {attribute 'range' := '0..100000'}
    nominalFlow : REAL;             // 0 for no flow alarms
    {attribute 'label' := 'Flow tolerance'} {attribute 'unit' := '%'} {attribute 'range' := '1..90'}
    tolerance : REAL := 25.0;
    {attribute 'label' := 'Settling time'} {attribute 'range' := 'T#0s..T#1h'}
    settleTime : TIME := T#1m;      // For the pipes to fill, before the flow is judged
    {attribute 'label' := 'Priority'} {attribute 'range' := '0..100'}
    priority : INT;                 // In a sequence, the highest goes first
    {attribute 'label' := 'Longest pause'} {attribute 'range' := 'T#0s..T#7d'}
    longestPause : TIME := T#12h;   // A run with no permit or no power for longer is given up
    {attribute 'label' := 'Longest run by hand'} {attribute 'range' := 'T#1s..T#7d'}
    handLimit : TIME := T#2h;
  END_VAR
  VAR_INPUT NON_RETAIN
    flowValid : BOOL := TRUE;
    enough : BOOL;                  // Completes a run early, as when the soil is wet. Not one by hand
    {attribute 'label' := 'Water now'}
    runNow : BOOL;                  // A button: the block turns it off again
    {attribute 'label' := 'Stop watering'}
    cancel : BOOL;                  // A button too
    acknowledge : BOOL;
    saveAtOnce : BOOL := TRUE;      // As a run begins, opens and ends. Else at the next retain.interval
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Valve open'}
    valve : BOOL;
  END_VAR
  VAR_OUTPUT
    {attribute 'label' := 'Run in progress'}
    busy : BOOL;                    // Also while it soaks or waits
    {attribute 'label' := 'Water in this run'} {attribute 'unit' := 'l'}
    litres : LREAL;                 // It holds until the next run begins
    {attribute 'label' := 'Time in this run'}
    elapsed : TIME;
    {attribute 'label' := 'Due in this run'} {attribute 'unit' := 'l'}
    litresDue : LREAL;              // 0 for a run by time
    {attribute 'label' := 'Water in all'} {attribute 'unit' := 'l'}
    totalLitres : LREAL;
    {attribute 'label' := 'Last run'}
    outcome : RunOutcome;
    {attribute 'label' := 'Runs'}
    runs : UDINT;
    {attribute 'label' := 'Runs alone'}
    runsAlone : BOOL;               // For the rest of this run, as a shared meter showed a wrong flow
    {attribute 'label' := 'Starts passed over'}
    skippedStarts : UDINT;          // It was busy, off or tripped, or had nothing to give
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'label' := 'Wants water'}
    wantsWater : BOOL;              // It would water if it had its turn
    {attribute 'label' := 'Watering'}
    watering : BOOL;                // A sequencer keeps the valve open a little longer than this
    {attribute 'label' := 'Time left'}
    timeLeft : TIME;                // Of watering, at the present flow
    {attribute 'label' := 'Open for'}
    openFor : TIME;                 // Since the valve last opened
    {attribute 'label' := 'Closes in'}
    closesIn : TIME;                // Until the next soak or the end
    {attribute 'alarm' := 'Flow meter is lost'}
    meterLost : BOOL;
  END_VAR
  VAR
    {attribute 'alarm' := 'Flow is too high'} {attribute 'severity' := 'high'}
    highFlow : LatchedAlarm := (delay := T#10s);   // Ends the run, and bars more until acknowledged
    {attribute 'alarm' := 'Flow is too low'}
    lowFlow : LatchedAlarm := (delay := T#10s);
    {attribute 'alarm' := 'No flow'} {attribute 'severity' := 'high'}
    noFlow : LatchedAlarm := (delay := T#10s);     // Ends the run; the next one tries again
    {attribute 'alarm' := 'Run was cut short'}
    shortRun : LatchedAlarm;
    timeLimit, cycleTime, soakLeft : TIME;
    withheld : TON;
    wasStart, wasHand, wasWatering, byHand : BOOL;
    interruptions : INT;
    doubtfulLitres : LREAL;                        // Counted with no meter, or by which a shared one missed the nominal flows
  END_VAR
  // For the sequencer.
  VAR PUBLIC NON_RETAIN
    __chosen, __sharesMeter : BOOL;
    __doubtfulFlow : LREAL;
    __suppliedFor : TIME := T#1d;   // Since the pump was first wanted
    __whyWaiting : IdleReason := IdleReason#Queued;
    __wrongShare : TON := (PT := T#10s);
  END_VAR
  VAR NON_RETAIN
    __lap : __Lap;
    __outage : __Outage;
    __hasTurn : BOOL := TRUE;
    __keptOpen, __justGranted, __endedShort : BOOL;
    __rate : LREAL;                 // The flow that is counted
  END_VAR
  VAR CONSTANT
    // Power that fails before each save would otherwise repeat the same minute for ever.
    MOST_INTERRUPTIONS : INT := 10;
    NO_FLOW_SHARE : REAL := 0.1;
    ACCURACY : LREAL := 0.02;
  END_VAR

  // Begins a run of this share of the usual one, in percent.
  METHOD Run
    VAR_INPUT
      share : REAL := 100.0;
    END_VAR
    VAR
      scale : LREAL;
    END_VAR

    scale := REAL_TO_LREAL(percent) * share / 10000.0;
    IF busy OR mode = HandOffAuto#Off OR highFlow.active OR NOT (HasWork() AND scale > 0.0) THEN
      skippedStarts := skippedStarts + 1;
    ELSIF volume > 0.0 THEN
      BeginRun(limit := duration, due := volume * scale);
    ELSE
      BeginRun(limit := duration * MIN(scale, 25.0), due := 0.0);
    END_IF;
    SetOutputs();
  END_METHOD

  // For a sequencer, after each call of the zone. With linger, an open valve stays open.
  METHOD Grant
    VAR_INPUT
      turn, linger : BOOL;
    END_VAR

    __hasTurn := turn;
    __keptOpen := (turn AND wantsWater) OR (linger AND __keptOpen);
    __justGranted := TRUE;
    SetOutputs();
  END_METHOD

  // For a sequencer, when the meter cannot tell which of the open zones is at fault.
  METHOD RunAlone
    runsAlone := busy;
  END_METHOD

  METHOD PRIVATE HasWork : BOOL
    HasWork := duration > T#0s AND volume >= 0.0 AND percent > 0.0;
  END_METHOD

  METHOD PRIVATE BeginRun
    VAR_INPUT
      limit : TIME;
      due : LREAL;
    END_VAR

    busy := TRUE;
    outcome := RunOutcome#Running;
    runs := runs + 1;
    timeLimit := limit;
    litresDue := due;
    litres := doubtfulLitres := 0.0;
    elapsed := cycleTime := soakLeft := T#0s;
    byHand := runsAlone := FALSE;
    interruptions := 0;
    IF saveAtOnce THEN SaveNow(); END_IF;
  END_METHOD

  METHOD PRIVATE EndRun
    VAR_INPUT
      how : RunOutcome;
    END_VAR

    IF NOT busy THEN RETURN; END_IF;
    busy := FALSE;
    soakLeft := T#0s;
    outcome := how;
    __endedShort := how = RunOutcome#TimeLimit OR how = RunOutcome#Expired;
    IF saveAtOnce THEN SaveNow(); END_IF;
  END_METHOD

  // Books the time and the water since the last call.
  METHOD PRIVATE Count
    VAR
      isRead : BOOL;
      minutes, added : LREAL;
    END_VAR

    isRead := flowValid AND __IS_FINITE(flow);
    meterLost := watering AND NOT isRead;
    __rate := MAX(SEL(isRead, SEL(watering, 0.0, nominalFlow), flow), 0.0);
    minutes := TIME_TO_LREAL(__lap.elapsed) / 60000.0;
    IF valve THEN
      added := __rate * minutes;
      litres := litres + added;
      totalLitres := totalLitres + added;
    END_IF;
    IF watering THEN
      elapsed := elapsed + __lap.elapsed;
      cycleTime := cycleTime + __lap.elapsed;
      openFor := openFor + __lap.elapsed;
      doubtfulLitres := doubtfulLitres + SEL(meterLost, __doubtfulFlow * minutes, added);
      IF meterLost AND NOT (nominalFlow > 0.0) THEN doubtfulLitres := litresDue; END_IF;
    ELSE
      openFor := T#0s;
    END_IF;
    soakLeft := MAX(soakLeft - __lap.elapsed, T#0s);
  END_METHOD

  METHOD PRIVATE JudgeFlow
    VAR
      isSettled, isNone : BOOL;
    END_VAR

    isSettled := watering AND MIN(openFor, __suppliedFor) >= settleTime AND nominalFlow > 0.0 AND NOT meterLost;
    __wrongShare(IN := isSettled AND __sharesMeter AND ABS(flow - nominalFlow) > nominalFlow * tolerance / 100.0);
    isSettled := isSettled AND NOT __sharesMeter;
    isNone := flow < nominalFlow * NO_FLOW_SHARE;
    highFlow(condition := isSettled AND flow > nominalFlow * (1.0 + tolerance / 100.0),
             acknowledge := acknowledge);
    lowFlow(condition := isSettled AND flow < nominalFlow * (1.0 - tolerance / 100.0) AND NOT isNone,
            acknowledge := acknowledge);
    noFlow(condition := isSettled AND isNone, acknowledge := acknowledge);
  END_METHOD

  // Whether a soak ends this cycle. The last few litres are not worth a soak and another start.
  METHOD PRIVATE Soaks : BOOL
    Soaks := cycle > T#0s AND soak > T#0s AND NOT byHand
      AND NOT (litresDue > 0.0 AND litresDue - litres < litresDue * ACCURACY);
  END_METHOD

  METHOD PRIVATE SetOutputs
    wantsWater := busy AND permit AND soakLeft = T#0s AND (byHand OR NOT enough);
    watering := wantsWater AND __hasTurn;
    valve := watering OR __keptOpen;

    timeLeft := SEL(busy, T#0s, timeLimit - elapsed);
    IF watering AND litresDue > 0.0 AND __rate > 0.0 THEN
      timeLeft := LREAL_TO_TIME(MIN(TIME_TO_LREAL(timeLeft), (litresDue - litres) / __rate * 60000.0));
    END_IF;
    closesIn := SEL(watering, T#0s, SEL(Soaks(), timeLeft, MIN(timeLeft, cycle - cycleTime)));

    IF watering THEN whyIdle := IdleReason#NotIdle;
    ELSIF mode = HandOffAuto#Off THEN whyIdle := IdleReason#SwitchedOff;
    ELSIF highFlow.active THEN whyIdle := IdleReason#Tripped;
    ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
    ELSIF soakLeft > T#0s THEN whyIdle := IdleReason#Soaking;
    ELSIF busy THEN whyIdle := __whyWaiting;
    ELSIF HasWork() THEN whyIdle := IdleReason#NoDemand;
    ELSE whyIdle := IdleReason#BadSetting;
    END_IF;
  END_METHOD

  __lap();
  // A sequencer that is no longer called must not leave the valve open.
  IF __lap.elapsed > T#0s THEN
    __keptOpen := __keptOpen AND __justGranted;
    __justGranted := FALSE;
  END_IF;

  __outage(working := busy, limit := longestPause);
  IF __outage.interrupted THEN
    watering := FALSE;   // The pipes have drained, so the flow must settle again
    IF wasWatering THEN
      interruptions := interruptions + 1;
      SaveNow();
    END_IF;
  END_IF;
  // Each opening is saved at once, so that a power cut just after it is known to have lost water.
  IF watering AND NOT wasWatering AND saveAtOnce THEN SaveNow(); END_IF;
  wasWatering := watering;
  Count();
  JudgeFlow();
  withheld(IN := busy AND (NOT permit OR __whyWaiting = IdleReason#NoPermit), PT := longestPause);

  IF cancel OR mode = HandOffAuto#Off OR (mode = HandOffAuto#Hand) <> wasHand THEN
    EndRun(RunOutcome#Cancelled);
  ELSIF highFlow.present THEN
    EndRun(RunOutcome#HighFlow);
  ELSIF noFlow.present THEN
    EndRun(RunOutcome#NoFlow);
  ELSIF withheld.Q OR __outage.stale OR interruptions > MOST_INTERRUPTIONS THEN
    EndRun(RunOutcome#Expired);
  ELSIF NOT byHand AND (enough OR SEL(litresDue > 0.0, elapsed >= timeLimit, litres >= litresDue)) THEN
    IF litresDue > 0.0 AND doubtfulLitres > litresDue * ACCURACY THEN EndRun(RunOutcome#Estimated);
    ELSIF interruptions > 0 THEN EndRun(RunOutcome#Interrupted);
    ELSE EndRun(RunOutcome#Complete);
    END_IF;
  ELSIF elapsed >= timeLimit THEN
    EndRun(RunOutcome#TimeLimit);
  ELSIF Soaks() AND cycleTime >= cycle THEN
    cycleTime := T#0s;
    soakLeft := soak;
  END_IF;
  shortRun(condition := __endedShort, acknowledge := acknowledge);
  __endedShort := FALSE;

  IF mode = HandOffAuto#Hand AND NOT wasHand AND NOT highFlow.active THEN
    BeginRun(limit := handLimit, due := 0.0);
    byHand := TRUE;
  END_IF;
  IF ((start AND NOT wasStart) OR runNow) AND NOT cancel THEN Run(); END_IF;
  wasHand := mode = HandOffAuto#Hand;
  wasStart := start;
  IF runNow OR cancel THEN runNow := cancel := FALSE; END_IF;
  SetOutputs();
END_FUNCTION_BLOCK
