// Each scan takes 10 ms. `scan` counts them from 0.
VAR_GLOBAL scan : INT; pump, main, stored : BOOL; coils : WORD; END_VAR

// Work is active in scans 2 to 5, and Clear in scan 10.
PROGRAM Letters
  VAR n, s, l, d, p, p1, p0, sd, ds, dsLate, sl, slCut, sdCut, held : BOOL; soon : TIME := T#20ms; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Work := scan = 2; END_TRANSITION
  STEP Work:
    n(); s(S); l(L, soon); d(D, T#20ms); p(P); p1(P1); p0(P0);
    sd(SD, T#60ms); ds(DS, T#20ms); dsLate(DS, T#60ms); sl(SL, T#60ms);
    slCut(SL, T#1s); sdCut(SD, T#90ms); held(N); held(R);
  END_STEP
  TRANSITION FROM Work TO Rest := Work.T >= T#40ms; END_TRANSITION
  STEP Rest: END_STEP
  TRANSITION FROM Rest TO Clear := scan = 10; END_TRANSITION
  STEP Clear: s(R); sd(R); ds(R); dsLate(R); slCut(R); sdCut(R); END_STEP
  TRANSITION FROM Clear TO Idle := TRUE; END_TRANSITION
END_PROGRAM
//~ Letters.Work.X __####_______
//~ Letters.n      __####_______
//~ Letters.s      __########___
//~ Letters.l      __##_________
//~ Letters.d      ____##_______
//~ Letters.p      __#__________
//~ Letters.p1     __#__________
//~ Letters.p0     ______#______
//~ Letters.sd     ________##___
//~ Letters.ds     ____######___
//~ Letters.dsLate _____________
//~ Letters.sl     __######_____
//~ Letters.slCut  __########___
//~ Letters.sdCut  _____________
//~ Letters.held   _____________

FUNCTION_BLOCK Counting
  VAR_INPUT go : BOOL; END_VAR
  VAR_OUTPUT first, runs, pulses, entries, exits, stored, last : INT; END_VAR
  INITIAL_STEP Idle: Once(P1); Store(R); END_STEP
  TRANSITION FROM Idle TO Work := go; END_TRANSITION
  STEP Work: Run(N); Pulse(P); Enter(P1); Leave(P0); Store(S); END_STEP
  TRANSITION FROM Work TO Rest := Work.T >= T#20ms; END_TRANSITION
  STEP Rest: END_STEP
  TRANSITION FROM Rest TO Idle
    : LD go
      NOT
  END_TRANSITION
  ACTION Once: first := first + 1; END_ACTION
  ACTION Run: runs := runs + 1; END_ACTION
  ACTION Pulse: pulses := pulses + 1; END_ACTION
  ACTION Enter: entries := entries + 1; END_ACTION
  ACTION Leave: exits := exits + 1; END_ACTION
  ACTION Store:
    LD stored
    ADD 1
    ST stored
  END_ACTION
END_FUNCTION_BLOCK

// An initial step with actions has its scan, and each instance has its own token.
PROGRAM Blocks
  VAR a, b : Counting; kept : BOOL; END_VAR
  a(go := scan < 5);
  b(go := scan = 3);
  kept := a.Work.T = T#20ms AND NOT a.Work.X;
END_PROGRAM
//~ Blocks.a.first   1111122
//~ Blocks.a.runs    0122222
//~ Blocks.a.pulses  0111111
//~ Blocks.a.entries 0111111
//~ Blocks.a.exits   0001111
//~ Blocks.a.stored  0123444
//~ Blocks.b.runs    0001222
//~ Blocks.kept      ___####

{attribute 'final_scan'}
PROGRAM FinalScan
  VAR runs, entries : INT; lamp : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Work := scan = 1; END_TRANSITION
  STEP Work: Run(N); Enter(P1); END_STEP
  TRANSITION FROM Work TO Idle := scan = 3; END_TRANSITION
  ACTION Run: runs := runs + 1; lamp := Work.X; END_ACTION
  ACTION Enter: entries := entries + 1; END_ACTION
END_PROGRAM
//~ FinalScan.runs    01233
//~ FinalScan.lamp    _##__
//~ FinalScan.entries 01111

// Only one way of a choice is taken: by priority, and then as they are written.
PROGRAM Choice
  INITIAL_STEP Idle: END_STEP
  STEP A: END_STEP
  STEP B: END_STEP
  STEP C: END_STEP
  TRANSITION FROM Idle TO A := TRUE; END_TRANSITION
  TRANSITION late (PRIORITY := 7) FROM Idle TO B := scan < 4; END_TRANSITION
  TRANSITION (PRIORITY := 2) FROM Idle TO C := scan < 2; END_TRANSITION
  TRANSITION FROM Idle TO B := TRUE; END_TRANSITION
  TRANSITION FROM A TO Idle := TRUE; END_TRANSITION
  TRANSITION FROM B TO Idle := TRUE; END_TRANSITION
  TRANSITION FROM C TO Idle := TRUE; END_TRANSITION
END_PROGRAM
//~ Choice.C.X #_____
//~ Choice.B.X __#___
//~ Choice.A.X ____#_

PROGRAM Parallel
  VAR valves : ARRAY[1..2] OF BOOL; level, zero : INT; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO (Fill, Stir) := scan = 1; END_TRANSITION
  STEP Fill: valves[1](N); END_STEP
  STEP Stir: valves[2](N); END_STEP
  TRANSITION FROM Fill TO Full := Fill.T >= T#30ms; END_TRANSITION
  // It sees Fill as that was before anything fired.
  TRANSITION FROM Stir TO Still := NOT Fill.X; END_TRANSITION
  STEP Full: END_STEP
  STEP Still: Finish(P0); END_STEP
  TRANSITION FROM (Full, Still) TO Done := TRUE; END_TRANSITION
  STEP Done: Start(P1); END_STEP
  // A condition is not looked at before its step is active.
  TRANSITION FROM Done TO Done := 2 / level = 1 AND Done.T >= T#20ms; END_TRANSITION
  ACTION Start: level := 2; END_ACTION
  ACTION Finish: level := 9; END_ACTION
END_PROGRAM
//~ Parallel.valves[1] _###______
//~ Parallel.valves[2] _####_____
//~ Parallel.Full.X    ____##____
//~ Parallel.Done.X    ______####
//~ Parallel.level     0000002222
//~ Parallel.SFCState.restarted.active __________

// Two networks and another chart share BOOLs with each other and with statements.
PROGRAM Sharing
  VAR lamp : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Lit := scan = 1; END_TRANSITION
  STEP Lit: lamp(S); pump(N); END_STEP
  TRANSITION FROM Lit TO Idle := TRUE; END_TRANSITION
  INITIAL_STEP Watch: Douse(N); END_STEP
  ACTION Douse: IF scan = 3 THEN lamp := FALSE; END_IF; END_ACTION
END_PROGRAM
PROGRAM AlsoPumps
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Pumping := scan = 4; END_TRANSITION
  STEP Pumping: pump(N); END_STEP
  TRANSITION FROM Pumping TO Idle := TRUE; END_TRANSITION
END_PROGRAM
//~ Sharing.lamp _##___
//~ pump         _#__#_

// A BOOL is on as long as any chart has it on, whichever of them runs first.
FUNCTION_BLOCK Drawing
  VAR_INPUT go : BOOL; END_VAR
  VAR_IN_OUT lent : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Draw := go; END_TRANSITION
  STEP Draw: main(N); lent(N); coils.9(N); END_STEP
  TRANSITION FROM Draw TO Idle := NOT go; END_TRANSITION
END_FUNCTION_BLOCK
PROGRAM Overlap
  VAR early, late, apart : Drawing; both, alone, bit : BOOL; END_VAR
  early(go := scan >= 1 AND scan < 5 OR scan = 7, lent := both);
  late(go := scan = 2 OR scan = 7 OR scan = 8, lent := both);
  apart(go := scan = 3, lent := alone);
  bit := coils.9;
END_PROGRAM
//~ main          _####__##_
//~ Overlap.both  _####__##_
//~ Overlap.bit   _####__##_
//~ Overlap.alone ___#______

PROGRAM Passing
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Brief := scan = 2; END_TRANSITION
  STEP Brief: stored(N); END_STEP
  TRANSITION FROM Brief TO Idle := TRUE; END_TRANSITION
END_PROGRAM
PROGRAM Storing
  INITIAL_STEP Store: stored(S); END_STEP
  TRANSITION FROM Store TO Wait := TRUE; END_TRANSITION
  STEP Wait: END_STEP
  TRANSITION FROM Wait TO Clear := scan = 5; END_TRANSITION
  STEP Clear: stored(R); END_STEP
END_PROGRAM
//~ stored #####__

FUNCTION_BLOCK Steered
  VAR_INPUT SFCReset, SFCInit, SFCPause : BOOL; END_VAR
  VAR_OUTPUT valve, SFCTrans : BOOL; SFCCurrentStep : STRING; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Open := TRUE; END_TRANSITION
  STEP Open: valve(S); END_STEP
  TRANSITION FROM Open TO Done := Open.T >= T#30ms; END_TRANSITION
  STEP Done: END_STEP
END_FUNCTION_BLOCK

PROGRAM Flags
  VAR reset, held, paused : Steered; isDone : BOOL; END_VAR
  reset(SFCReset := scan = 2 OR scan = 3);
  held(SFCInit := scan = 2 OR scan = 3);
  paused(SFCPause := scan = 2 OR scan = 3);
  isDone := paused.SFCCurrentStep = 'Done';
END_PROGRAM
//~ Flags.reset.valve     ##__####
//~ Flags.reset.Idle.X    __##____
//~ Flags.held.valve      ##__####
//~ Flags.held.Idle.X     ________
//~ Flags.paused.SFCTrans #____#__
//~ Flags.isDone          _____###
//~ Flags.reset.SFCState.restarted.active ________

// An action may be a chart, and the words of charts are still good names.
PROGRAM Nested
  VAR step, end_step, transition : INT; END_VAR
  step := end_step + transition;
  IF scan >= 2 THEN Inner(); END_IF;
  ACTION Inner:
    INITIAL_STEP One: END_STEP
    TRANSITION FROM One TO Two := One.T >= T#20ms; END_TRANSITION
    STEP Two: END_STEP
  END_ACTION
END_PROGRAM
//~ Nested.Two.X ____##

// A chart that is a step's action rests while that is off: its BOOLs go off, and its times stand still.
PROGRAM Resting
  VAR valve, lamp, drip, handedOn : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Work := scan = 1 OR scan = 7; END_TRANSITION
  STEP Work: Inner(N); END_STEP
  TRANSITION FROM Work TO After := scan = 3; END_TRANSITION
  STEP After: handedOn(N); END_STEP
  TRANSITION FROM After TO Idle := TRUE; END_TRANSITION
  ACTION Inner:
    INITIAL_STEP Light: lamp(S); END_STEP
    TRANSITION FROM Light TO Water := TRUE; END_TRANSITION
    STEP Water: valve(N); handedOn(N); Innermost(N); END_STEP
    TRANSITION FROM Water TO Done := Water.T >= T#20ms; END_TRANSITION
    STEP Done: END_STEP
  END_ACTION
  ACTION Innermost:
    INITIAL_STEP Dripping: drip(N); END_STEP
  END_ACTION
END_PROGRAM
//~ Resting.valve    __#____##__
//~ Resting.drip     __#____##__
//~ Resting.lamp     _##____####
//~ Resting.handedOn __##___##__

// Neither of two charts in one unit undoes what the other has switched on, but as it starts.
PROGRAM Twins
  VAR valve : BOOL; END_VAR
  First();
  Second();
  ACTION First:
    INITIAL_STEP Early: valve(L, T#20ms); END_STEP
  END_ACTION
  ACTION Second:
    INITIAL_STEP Late: valve(D, T#40ms); END_STEP
  END_ACTION
END_PROGRAM
//~ Twins.valve _#__##

FUNCTION_BLOCK Motor
  VAR_OUTPUT turns : INT; END_VAR
  ACTION Turn: turns := turns + 1; END_ACTION
END_FUNCTION_BLOCK
PROGRAM Borrowing
  VAR motor : Motor; END_VAR
  INITIAL_STEP Turning: motor.Turn(L, T#20ms); Idle(N); END_STEP
  ACTION Idle: motor(); END_ACTION
END_PROGRAM
//~ Borrowing.motor.turns 1222

PROGRAM Clock
  scan := scan + 1;
END_PROGRAM
