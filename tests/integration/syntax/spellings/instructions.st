// Instruction List, in every form.

FUNCTION Scale : INT
VAR_INPUT value, factor, offset : INT; END_VAR
  LD value
  MUL factor
  ADD offset
  ST Scale
END_FUNCTION

FUNCTION Bump : INT
VAR_INPUT by : INT; END_VAR
  LD bumps
  ADD by
  ST bumps
  ST Bump
END_FUNCTION

VAR_GLOBAL bumps : INT; END_VAR

PROGRAM Logic
VAR yes : BOOL := TRUE; no, a, b, c, d, e, f, g, armed, fired : BOOL; w : WORD; END_VAR
  LDN no        (* A comment *)
  AND yes       // And another
  ANDN no
  & yes
  &N no
  ST a
  STN b
  XOR yes
  ST c
  ORN no
  XORN yes
  NOT
  ST d
  LD no
  OR( yes
    ANDN(
      LD no
      OR no
    )
  )
  ST e
  LD 1
  ST armed
  (* The result outlasts the reset of its own source *)
  LD armed
  R armed
  S fired
  LD no
  S f
  R e
  LDN WORD#16#00F0
  AND 16#0FFF
  ST w
  LD %IX0.0
  STN g
END_PROGRAM
//= Logic.a true
//= Logic.b false
//= Logic.c false
//= Logic.d false
//= Logic.e true
//= Logic.f false
//= Logic.g true
//= Logic.armed false
//= Logic.fired true
//= Logic.w 3855

PROGRAM Sums
VAR
  a : INT := 7;
  b, c, d, e, f, inner, i : INT;
  table : ARRAY[0..2] OF INT := [2, 5, 9];
  order : ARRAY[1..6] OF BOOL;
  text : STRING;
  r : REAL;
END_VAR
  LD a
  ADD 3
  MUL -2
  SUB( a
    MOD 4
    ST inner
  )
  DIV 2
  ST b
  LD a
  ADD 1, 2,
    3
  ST a
  ADD a
  ST c
  LD table[i]
  ST i
  ST d
  LD 0
  LIMIT a, 9
  Scale 10, 1
  ST e
  INT_TO_REAL
  DIV 2.0
  ST r
  Scale(
    value := (
      LD a
      SUB 3
    ),
    factor := 3
  )
  ST f
  LD 'bed'
  CONCAT ' ', '2'
  ST text
  LD 4
  Bump
  LD a
  GT 13
  ST order[1]
  LD a
  GE 13
  ST order[2]
  LD a
  EQ 13
  ST order[3]
  LD a
  NE 13
  ST order[4]
  LD a
  LE 12
  ST order[5]
  LD a
  LT 14
  ST order[6]
  CAL Bump(by := 1)
  ST table[0]
END_PROGRAM
//= Sums.b -11
//= Sums.inner 3
//= Sums.c 26
//= Sums.d 2
//= Sums.e 91
//= Sums.r 45.5
//= Sums.f 30
//= Sums.text "bed 2"
//= Sums.order[1] false
//= Sums.order[2] true
//= Sums.order[3] true
//= Sums.order[4] false
//= Sums.order[5] false
//= Sums.order[6] true
//= Sums.table[0] 5
//= bumps 5

PROGRAM Jumps
VAR i, sum, picked, skipped : INT; carried, passed : BOOL; END_VAR
  JMP start
  LD 1
  ST skipped
start:
loop: LD i
  ADD 1
  ST i
  ADD sum
  ST sum
  LD i
  LT 10
  JMPC loop
  ST passed
  (* A number goes along with a jump, and so does a BOOL *)
  LD sum
  EQ 55
  JMPCN other
  LD sum
  JMP join
other:
  LD -1
join:
  MUL 2
  ST picked
  GT 100
  JMPC last
  LD FALSE
last: ST carried
  RETCN
  LD 7
  ST i
  LD carried
  RETC
  LD 9
  ST i
  RET
END_PROGRAM
//= Jumps.skipped 0
//= Jumps.sum 55
//= Jumps.passed false
//= Jumps.picked 110
//= Jumps.carried true
//= Jumps.i 7

INTERFACE Counts END_INTERFACE

FUNCTION_BLOCK Tally IMPLEMENTS Counts
VAR_INPUT by : INT := 1; END_VAR
VAR_OUTPUT total : INT; END_VAR
  LD total
  ADD by
  ST total
METHOD Clear
VAR_INPUT really : BOOL; END_VAR
  LD really
  RETCN
  JMPCN done
  LD 0
  ST total
done:
END_METHOD
END_FUNCTION_BLOCK

PROGRAM Calls
VAR
  tally : Tally;
  tallies : ARRAY[1..2] OF Tally;
  any : Counts;
  back : REF_TO Tally;
  seen : INT;
  isTally : BOOL;
  timer : TON;
  edge : R_TRIG;
  counter : CTUD;
  setWins : SR;
  resetWins : RS;
END_VAR
  CAL tally
  LD 10
  ST tally.by
  CAL tally()
  CAL tally(
    by := 100,
    total => seen
  )
  LD TRUE
  CALC tallies[1](by := 2)
  CALCN tallies[2]
  CALC tallies[1]
  CAL tally.Clear(really := FALSE)
  LD tally
  ST any
  LD any
  ST? back
  LD back
  NE NULL
  ST isTally
  LD T#0s
  PT timer
  LD TRUE
  IN timer
  CLK edge
  S1 setWins
  S resetWins
  R1 resetWins
  LD 5
  PV counter
  LD TRUE
  CU counter
  LD FALSE
  CD counter
  R counter
END_PROGRAM
//= Calls.seen 111
//= Calls.tally.total 111
//= Calls.tallies[1].total 4
//= Calls.tallies[2].total 0
//= Calls.isTally true
//= Calls.timer.Q true
//= Calls.edge.Q true
//= Calls.setWins.Q1 true
//= Calls.resetWins.Q1 false
//= Calls.counter.CV 1
//= Calls.counter.PV 5
