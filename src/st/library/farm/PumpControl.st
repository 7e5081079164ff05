// A pump that holds a pressure, or runs at one speed, and trips before it comes to harm.
// After a power cut it waits for restTime. A retained instance keeps its trips and its count of starts.
FUNCTION_BLOCK PumpControl
  VAR_INPUT NON_RETAIN
    demand : BOOL;
    permit : BOOL := TRUE;            // There is water to pump
    {attribute 'label' := 'Pressure'} {attribute 'unit' := 'bar'}
    pressure : REAL;
    pressureValid : BOOL := TRUE;
    {attribute 'label' := 'Flow'} {attribute 'unit' := 'l/min'}
    flow : REAL;
    flowValid : BOOL := TRUE;
    faulted : BOOL;                   // From the drive or the overload relay
    acknowledge : BOOL;
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Mode'}
    mode : HandOffAuto;
    {attribute 'label' := 'Pressure wanted'} {attribute 'unit' := 'bar'} {attribute 'range' := '0..40'}
    setpoint : REAL;                  // 0 to run at maxSpeed
    {attribute 'label' := 'Trip above'} {attribute 'unit' := 'bar'} {attribute 'range' := '0.1..60'}
    maxPressure : REAL := 10.0;
    {attribute 'label' := 'Trip below'} {attribute 'unit' := 'bar'} {attribute 'range' := '0..40'}
    minPressure : REAL;               // 0 for no such trip
    {attribute 'label' := 'Dry below'} {attribute 'unit' := 'l/min'} {attribute 'range' := '0..100000'}
    minFlow : REAL;                   // 0 for no such trip
    {attribute 'label' := 'Time to prime'} {attribute 'range' := 'T#1s..T#10m'}
    tripDelay : TIME := T#20s;        // For minPressure and minFlow
    {attribute 'label' := 'Least speed'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    minSpeed : REAL := 30.0;
    {attribute 'label' := 'Most speed'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    maxSpeed : REAL := 100.0;
    {attribute 'label' := 'Speed with no pressure reading'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    blindSpeed : REAL;                // 0 to stop
    {attribute 'label' := 'Gain'} {attribute 'unit' := '%/bar'} {attribute 'range' := '0..1000'}
    gain : REAL := 5.0;
    {attribute 'label' := 'Integral time'} {attribute 'range' := 'T#0s..T#1h'}
    integralTime : TIME := T#2s;
    {attribute 'label' := 'Filling rate'} {attribute 'unit' := 'bar/s'} {attribute 'range' := '0..10'}
    fillRate : REAL := 0.5;           // How fast the setpoint rises from a start
    {attribute 'label' := 'Sleep below flow'} {attribute 'unit' := 'l/min'} {attribute 'range' := '0..100000'}
    sleepFlow : REAL;
    {attribute 'label' := 'Sleep below speed'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    sleepSpeed : REAL;
    {attribute 'label' := 'Sleep after'} {attribute 'range' := 'T#0s..T#1h'}
    sleepDelay : TIME := T#30s;
    {attribute 'label' := 'Wake at a drop of'} {attribute 'unit' := 'bar'} {attribute 'range' := '0.05..10'}
    wakeDrop : REAL := 0.5;
    {attribute 'label' := 'Starts in an hour'} {attribute 'range' := '0..30'}
    startsPerHour : INT := 12;        // 0 for no limit
    {attribute 'label' := 'Rest between runs'} {attribute 'range' := 'T#0s..T#1h'}
    restTime : TIME := T#5s;
    {attribute 'label' := 'Longest run by hand'} {attribute 'range' := 'T#1s..T#7d'}
    handLimit : TIME := T#2h;         // After this, Hand acts as Auto
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Pump running'}
    running : BOOL;
    {attribute 'label' := 'Pump speed'} {attribute 'unit' := '%'} {attribute 'range' := '0..100'}
    speed : REAL;
    {attribute 'label' := 'Ready'}
    ready : BOOL;                     // It is meeting demand, or would at once
    {attribute 'label' := 'In service'}
    available : BOOL;                 // Not off, tripped or faulted
    {attribute 'label' := 'Asleep'}
    asleep : BOOL;
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'label' := 'Hours run'} {attribute 'unit' := 'h'}
    hours : LREAL;
    {attribute 'label' := 'Starts'}
    starts : UDINT;
    {attribute 'alarm' := 'Pressure or flow reading is lost'} {attribute 'severity' := 'high'}
    sensorLost : BOOL;
    {attribute 'alarm' := 'Motor or drive has a fault'} {attribute 'severity' := 'high'}
    motorFault : BOOL;
  END_VAR
  VAR
    {attribute 'alarm' := 'Running dry'} {attribute 'severity' := 'high'}
    dryRun : LatchedAlarm;
    {attribute 'alarm' := 'Pressure is too high'} {attribute 'severity' := 'high'}
    overPressure : LatchedAlarm := (delay := T#500ms);
    {attribute 'alarm' := 'Pressure is too low: a burst pipe, or no water'} {attribute 'severity' := 'high'}
    lowPressure : LatchedAlarm;
    service : HourMeter;
    inHand : TON;
    // By the PLC clock, when each of the latest starts will be an hour old. The newest is first.
    countsUntil : ARRAY[1..MOST_STARTS] OF TIME;
  END_VAR
  VAR NON_RETAIN
    __rested, __drowsy : TON;
    __fill : RateRamp;
    __control : PidController;
    __outage : __Outage;
  END_VAR
  VAR CONSTANT
    MOST_STARTS : INT := 30;
  END_VAR
  VAR_TEMP
    i : INT;
    hasPressure, hasFlow, isUp, maySleep, isTripped, isBlind, isAble, hasStarts, isWanted : BOOL;
  END_VAR

  IF __FIRST_SCAN THEN running := asleep := FALSE; END_IF;
  __outage(working := countsUntil[1] > __CLOCK);
  IF __outage.unseen > T#0s THEN
    FOR i := 1 TO MOST_STARTS DO
      countsUntil[i] := countsUntil[i] - __outage.unseen;
    END_FOR;
  END_IF;

  hasPressure := pressureValid AND __IS_FINITE(pressure);
  hasFlow := flowValid AND __IS_FINITE(flow);
  sensorLost := NOT (hasPressure AND hasFlow);
  motorFault := faulted;

  // Little flow at full pressure means that nobody is drawing, and at less that there is no water.
  isUp := hasPressure AND setpoint > 0.0 AND pressure > setpoint - wakeDrop;
  maySleep := running AND isUp
    AND ((hasFlow AND sleepFlow > 0.0 AND flow < sleepFlow) OR speed < sleepSpeed);
  dryRun(condition := running AND hasFlow AND minFlow > 0.0 AND flow < minFlow AND NOT maySleep,
         delay := tripDelay, acknowledge := acknowledge);
  overPressure(condition := hasPressure AND pressure > maxPressure, acknowledge := acknowledge);
  lowPressure(condition := running AND hasPressure AND minPressure > 0.0 AND pressure < minPressure,
              delay := tripDelay, acknowledge := acknowledge);
  isTripped := dryRun.active OR overPressure.active OR lowPressure.active OR faulted;

  // It runs without its meter only while low pressure would show that it is dry.
  isBlind := (NOT hasPressure AND blindSpeed <= 0.0)
    OR (NOT hasFlow AND (minFlow > 0.0 OR NOT hasPressure) AND NOT (hasPressure AND minPressure > 0.0));
  available := mode <> HandOffAuto#Off AND NOT isTripped;
  isAble := available AND permit AND NOT isBlind;

  inHand(IN := mode = HandOffAuto#Hand, PT := handLimit);
  isWanted := demand OR (inHand.IN AND NOT inHand.Q);
  __drowsy(IN := maySleep, PT := sleepDelay);
  asleep := isWanted AND isAble AND isUp AND (asleep OR __drowsy.Q);

  __rested(IN := NOT running, PT := restTime);
  hasStarts := startsPerHour <= 0 OR countsUntil[MIN(startsPerHour, MOST_STARTS)] <= __CLOCK;
  ready := isAble AND (running OR asleep OR (__rested.Q AND hasStarts));
  IF isWanted AND ready AND NOT (asleep OR running) THEN
    FOR i := MOST_STARTS TO 2 BY -1 DO
      countsUntil[i] := countsUntil[i - 1];
    END_FOR;
    countsUntil[1] := __CLOCK + T#1h;
    IF startsPerHour > 0 THEN SaveNow(); END_IF;
  END_IF;
  running := isWanted AND ready AND NOT asleep;
  service(run := running, hours => hours, starts => starts);

  // From a start the setpoint rises from the pressure that there is, so the line fills gently.
  __fill(target := SEL(running, MIN(pressure, setpoint), setpoint), riseRate := fillRate, jump := NOT running);
  __control(setpoint := __fill.out, actual := pressure, gain := gain, integralTime := integralTime,
            outMin := MIN(minSpeed, maxSpeed), outMax := maxSpeed,
            manual := NOT (running AND hasPressure), manualOut := SEL(running, 0.0, blindSpeed));
  IF NOT running THEN speed := 0.0;
  ELSIF setpoint > 0.0 OR NOT hasPressure THEN speed := __control.out;
  ELSE speed := maxSpeed;
  END_IF;

  IF running THEN whyIdle := IdleReason#NotIdle;
  ELSIF mode = HandOffAuto#Off THEN whyIdle := IdleReason#SwitchedOff;
  ELSIF isTripped THEN whyIdle := IdleReason#Tripped;
  ELSIF isBlind THEN whyIdle := IdleReason#SensorLost;
  ELSIF NOT permit THEN whyIdle := IdleReason#NoPermit;
  ELSIF asleep THEN whyIdle := IdleReason#Asleep;
  ELSIF NOT hasStarts THEN whyIdle := IdleReason#StartLimit;
  ELSIF NOT __rested.Q THEN whyIdle := IdleReason#Resting;
  ELSE whyIdle := IdleReason#NoDemand;
  END_IF;
END_FUNCTION_BLOCK
