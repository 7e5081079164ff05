TYPE
  BedSetup : STRUCT
    crop : STRING[15];
    {attribute 'label' := 'Start watering below'} {attribute 'unit' := '%'} {attribute 'range' := '5..60'}
    dryBelow : REAL;     // Watering starts at this moisture
    {attribute 'label' := 'Stop watering above'} {attribute 'unit' := '%'} {attribute 'range' := '5..60'}
    wetAbove : REAL;     // Watering ends at this moisture
    {attribute 'label' := 'Longest run'}
    longestRun : TIME;   // Longer than this means a blocked line or a probe that lies
  END_STRUCT;

  BedState : (Resting, Waiting, Watering, ProbeLost, RanTooLong);
END_TYPE

// One bed: it reads its probe, and tells its zone when to water. Retain the instance, so that a
// power cut does not start the longest run afresh.
FUNCTION_BLOCK Bed
  VAR_IN_OUT
    zone : IrrigationZone;
  END_VAR
  // These come anew in every scan, and storing them would only wear the disk.
  VAR_INPUT NON_RETAIN
    setup : BedSetup;
    moisture : REAL;
    probeOk : BOOL;
    margin : REAL;        // How much drier than dryBelow the soil must be
    automatic : BOOL;     // Water when the soil is dry
    sent : BOOL;          // Water now, whatever the soil
    acknowledge : BOOL;
  END_VAR
  VAR_OUTPUT
    state : BedState;
    wantsWater : BOOL;
    {attribute 'label' := 'Valve open'}
    open : BOOL;          // The valve
    {attribute 'label' := 'Water used'} {attribute 'unit' := 'l'}
    litres : LREAL;       // All that this bed has had
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'alarm' := 'Moisture probe is lost'}
    probeLost : BOOL;
  END_VAR
  VAR
    thirst : HysteresisSwitch;
    dry : TON := (PT := T#2s);
    thisRun : HourMeter;
    {attribute 'alarm' := 'Watered for its longest run, and is still dry'}
    tooLong : LatchedAlarm;
    used : Totaliser := (per := T#1m);
    {attribute 'label' := 'Water used'} {attribute 'unit' := 'l'}
    usage : PeriodTotals;
  END_VAR
  VAR_TEMP
    wanted : BOOL;
  END_VAR

  IF probeOk THEN
    // With the two levels the wrong way round, the switch would water wet soil.
    thirst(value := moisture, onAt := setup.dryBelow - margin,
           offAt := MAX(setup.wetAbove, setup.dryBelow + 1.0));
  END_IF;
  dry(IN := probeOk AND thirst.active);
  probeLost := NOT probeOk;

  // A run that is interrupted goes on counting until the soil is wet.
  thisRun(run := zone.watering, reset := tooLong.active OR NOT (sent OR (automatic AND thirst.active)));
  tooLong(condition := thisRun.elapsed >= setup.longestRun, acknowledge := acknowledge);
  wanted := (sent OR (automatic AND dry.Q)) AND NOT tooLong.active;

  // A run that someone has started at the zone itself is left alone.
  zone.duration := setup.longestRun;
  zone.enough := wantsWater AND NOT wanted;
  IF wanted AND zone.whyIdle = IdleReason#NoDemand THEN zone.runNow := TRUE; END_IF;
  wantsWater := wanted;

  open := zone.valve;
  used(rate := zone.flow);
  litres := used.total;
  usage(total := litres);

  IF tooLong.active THEN
    state := BedState#RanTooLong;
  ELSIF zone.watering THEN
    state := BedState#Watering;
  ELSIF NOT probeOk THEN
    state := BedState#ProbeLost;
  ELSIF wantsWater THEN
    state := BedState#Waiting;
  ELSE
    state := BedState#Resting;
  END_IF;
END_FUNCTION_BLOCK
