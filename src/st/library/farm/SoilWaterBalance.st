// The water that the root zone lacks, by chapter 8 of FAO Irrigation and Drainage Paper 56.
// It takes running totals, so a retained instance misses nothing in a power cut, and counts nothing twice.
FUNCTION_BLOCK SoilWaterBalance
  VAR_INPUT NON_RETAIN
    {attribute 'label' := 'ETo in all'} {attribute 'unit' := 'mm'}
    etoTotal : LREAL;
    {attribute 'label' := 'Rain gauge'} {attribute 'unit' := 'mm'}
    rain : LREAL;
    rainValid : BOOL := TRUE;   // Without it no rain is counted, until the gauge returns
    {attribute 'label' := 'Water in all'} {attribute 'unit' := 'l'}
    litres : LREAL;
    {attribute 'label' := 'Soil is full'}
    refill : BOOL;              // A button: the block turns it off again
  END_VAR
  VAR_INPUT
    {attribute 'label' := 'Area'} {attribute 'unit' := 'm²'} {attribute 'range' := '0..10000000'}
    area : REAL;
    {attribute 'label' := 'Crop coefficient'} {attribute 'range' := '0..2'}
    cropFactor : REAL := 1.0;
    {attribute 'label' := 'Water that the root zone holds'} {attribute 'unit' := 'mm'} {attribute 'range' := '1..1000'}
    capacity : REAL := 60.0;
    {attribute 'label' := 'Allowed depletion'} {attribute 'unit' := '%'} {attribute 'range' := '0..90'}
    allowed : REAL := 50.0;
    {attribute 'label' := 'Efficiency of watering'} {attribute 'unit' := '%'} {attribute 'range' := '10..100'}
    efficiency : REAL := 90.0;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Depletion'} {attribute 'unit' := 'mm'}
    depletion : REAL;
    {attribute 'label' := 'Soil is dry'}
    dry : BOOL;                 // The allowed depletion is reached
    {attribute 'label' := 'Water to refill'} {attribute 'unit' := 'l'}
    litresNeeded : LREAL;
    {attribute 'label' := 'Stress coefficient'} {attribute 'range' := '0..1'}
    stressFactor : REAL := 1.0; // 1 while the crop has all that it wants
    {attribute 'label' := 'Why idle'}
    whyIdle : IdleReason;
    {attribute 'alarm' := 'The crop is short of water'}
    stressed : BOOL;
    {attribute 'alarm' := 'Rain or ETo reading is lost'} {attribute 'severity' := 'low'}
    sensorLost : BOOL;
  END_VAR
  VAR
    used, fallen, given : MeterStep;
    lack : LREAL;               // Below zero, the excess drains once the day's use has been taken from it
  END_VAR
  VAR CONSTANT
    STRESSED_BELOW : REAL := 0.7;
  END_VAR

  // Equation 84.
  METHOD PRIVATE Stress : REAL
    Stress := LIMIT(0.0, (capacity - LREAL_TO_REAL(lack)) / (capacity * (1.0 - MIN(allowed, 90.0) / 100.0)), 1.0);
  END_METHOD

  used(reading := etoTotal);
  fallen(reading := rain, valid := rainValid);
  given(reading := litres);
  sensorLost := NOT (used.isRead AND fallen.isRead);
  IF NOT (area > 0.0 AND capacity > 0.0 AND efficiency > 0.0 AND cropFactor >= 0.0
    AND __IS_FINITE(area + capacity + efficiency + cropFactor + allowed))
  THEN
    dry := stressed := FALSE;
    litresNeeded := 0.0;
    whyIdle := IdleReason#BadSetting;
    RETURN;
  END_IF;

  // Equations 85 and 86. A litre on a square metre is a millimetre.
  lack := lack - fallen.step - given.step * efficiency / 100.0 / area;
  IF used.step > 0.0 THEN lack := LIMIT(0.0, lack + Stress() * cropFactor * used.step, capacity); END_IF;
  IF refill THEN
    lack := 0.0;
    refill := FALSE;
  END_IF;

  depletion := LREAL_TO_REAL(MAX(lack, 0.0));
  dry := depletion > 0.0 AND depletion >= capacity * allowed / 100.0;
  litresNeeded := depletion * area * 100.0 / efficiency;
  stressFactor := Stress();
  stressed := stressFactor < STRESSED_BELOW;
  IF dry THEN whyIdle := IdleReason#NotIdle;
  ELSIF sensorLost THEN whyIdle := IdleReason#SensorLost;
  ELSE whyIdle := IdleReason#NoDemand;
  END_IF;
END_FUNCTION_BLOCK
