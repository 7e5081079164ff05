PROGRAM Spelling
VAR a, b : BOOL; END_VAR
  LD a
  AND //! E0131 AND needs an operand
  LD a; //! E0131 no semicolon
  LD a
  OR( b //! E0131 never closed
  ST a
END_PROGRAM

PROGRAM Jumps
VAR a : BOOL; END_VAR
again: LD a
  JMPC agian //! E0131 did you mean `again`
again: RET //! E0131 already a label
END_PROGRAM

PROGRAM AfterCall
VAR a : BOOL; t : TON; END_VAR
  LD t.Q
  CAL t(IN := a)
  ST a //! E0131 no current result
END_PROGRAM

PROGRAM Brackets
VAR a, b : INT; END_VAR
  LD a
  ADD( b
  ST a //! E0131 waits before the bracket
  )
  ST b
END_PROGRAM

PROGRAM Endless
VAR a : INT; END_VAR
  LD a
more: ADD 1
  JMP more //! E0131 without end
END_PROGRAM

PROGRAM Meanings
VAR a : BOOL; n : INT; END_VAR
  LD n
  ADD 1
  MUL missing //! E0201 `missing`
  ST n
  LD n
  ADD 1
  SUB 'text' //! E0303
  ST n
  LD n
  ADD 1
  Unknown 3 //! E0203 `Unknown`
  ST n
END_PROGRAM
