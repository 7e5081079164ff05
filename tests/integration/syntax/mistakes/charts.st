PROGRAM Associations
VAR valve : BOOL; valves : ARRAY[1..2] OF BOOL; n : INT; END_VAR
  INITIAL_STEP A: valve(Q); END_STEP //! E0130 not a qualifier
  STEP B: valve(SD); END_STEP //! E0130 SD needs a duration
  STEP C: valve(N, T#1s); END_STEP //! E0130 take a duration
  STEP D: valve := TRUE; END_STEP //! E0130 cannot hold a statement
  STEP E: valves[n](N); END_STEP //! E0130 fixed place
  STEP F: n(N); END_STEP //! E0130 only switch a BOOL
  n := 1; //! E0130 between ACTION and END_ACTION
END_PROGRAM

PROGRAM Links
  INITIAL_STEP Fill: END_STEP
  TRANSITION FROM Fill TO Filll := TRUE; END_TRANSITION //! E0130 did you mean `Fill`
  TRANSITION FROM (Fill, Fill) TO Fill := TRUE; END_TRANSITION //! E0130 twice
END_PROGRAM

PROGRAM NoStart
  STEP Fill: END_STEP //! E0130 no initial step
END_PROGRAM

FUNCTION Forgetful : BOOL
  INITIAL_STEP Fill: END_STEP //! E0130 PROGRAM or a FUNCTION_BLOCK
END_FUNCTION

PROGRAM Meanings
VAR n : INT; valve : BOOL; END_VAR
  INITIAL_STEP Fill:
    Missing(N); //! E0201 `Missing`
    valve(S); //! W0132 `valve(R);`
    Cheat(N);
  END_STEP
  TRANSITION FROM Fill TO Fill := n; END_TRANSITION //! E0501 must be BOOL
  STEP Lonely: END_STEP //! W0131 `Lonely` and `Lonelier`
  STEP Lonelier: END_STEP
  ACTION Cheat: Lonely.X := TRUE; END_ACTION //! E0310 `Lonely.X`
END_PROGRAM

// One branch may run off, and leave the other waiting.
PROGRAM Stuck
VAR a, b : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  STEP Left: END_STEP
  STEP Right: END_STEP
  STEP Away: END_STEP
  TRANSITION FROM Idle TO (Left, Right) := a; END_TRANSITION
  TRANSITION FROM Left TO Away := b; END_TRANSITION
  TRANSITION FROM (Left, Right) TO Idle := a; END_TRANSITION //! W0131 for ever in `Right` and `Away`
END_PROGRAM

PROGRAM Unsafe
VAR a, b : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  STEP Left: END_STEP
  STEP Right: END_STEP
  TRANSITION FROM Idle TO (Left, Right) := a; END_TRANSITION //! W0130 activate `Right` while
  TRANSITION FROM Left TO Idle := b; END_TRANSITION
  TRANSITION FROM (Left, Right) TO Idle := a; END_TRANSITION
END_PROGRAM
