// What a rising total has gained by local day and month. What it gains while the gateway is down,
// or has no valid time, goes to the day on which that ends.
FUNCTION_BLOCK PeriodTotals
  VAR_INPUT NON_RETAIN
    total : LREAL;
  END_VAR
  VAR_OUTPUT NON_RETAIN
    {attribute 'label' := 'Today'}
    today : LREAL;
    {attribute 'label' := 'Yesterday'}
    yesterday : LREAL;
    {attribute 'label' := 'This month'}
    thisMonth : LREAL;
    {attribute 'label' := 'Last month'}
    lastMonth : LREAL;
    {attribute 'label' := 'Why not counting'}
    whyIdle : IdleReason;
  END_VAR
  // The books are as of the latest gain, so a midnight with no water writes nothing.
  VAR
    meter : MeterStep;
    unbooked : LREAL;
    bookedDay, bookedMonth : DINT;   // Counted from 1970, and from year 0
    onDay, onDayBefore, inMonth, inMonthBefore : LREAL;
  END_VAR
  VAR_TEMP
    local : DATE;
    day, month : DINT;
    yearNumber, monthNumber : INT;
  END_VAR

  // Of the periods 0 and 1 back from the booked one, that which is so many back.
  METHOD PRIVATE Booked : LREAL
    VAR_INPUT
      back : DINT;
      latest, before : LREAL;
    END_VAR

    CASE back OF
      0: Booked := latest;
      1: Booked := before;
    END_CASE;
  END_METHOD

  meter(reading := total);
  unbooked := unbooked + meter.step;
  IF NOT __WALL_VALID THEN
    whyIdle := IdleReason#NoClock;
    RETURN;
  END_IF;
  whyIdle := SEL(meter.isRead, IdleReason#SensorLost, IdleReason#NotIdle);

  local := DT_TO_DATE(__UTC + __UTC_OFFSET);
  SPLIT_DATE(IN := local, YEAR => yearNumber, MONTH => monthNumber);
  day := LINT_TO_DINT(DATE_TO_LINT(local) / 86400);
  month := 12 * yearNumber + monthNumber;
  // A clock that is put back across midnight does not open yesterday again.
  IF day = bookedDay - 1 THEN
    day := bookedDay;
    month := bookedMonth;
  END_IF;

  today := Booked(bookedDay - day, onDay, onDayBefore) + unbooked;
  yesterday := Booked(bookedDay - day + 1, onDay, onDayBefore);
  thisMonth := Booked(bookedMonth - month, inMonth, inMonthBefore) + unbooked;
  lastMonth := Booked(bookedMonth - month + 1, inMonth, inMonthBefore);
  IF unbooked > 0.0 THEN
    unbooked := 0.0;
    bookedDay := day;
    bookedMonth := month;
    onDay := today;
    onDayBefore := yesterday;
    inMonth := thisMonth;
    inMonthBefore := lastMonth;
  END_IF;
END_FUNCTION_BLOCK
