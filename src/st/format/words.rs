//! Gives each token its part in the layout.

use crate::image::Elementary;
use crate::st::syntax::spelling::Spelling;
use crate::st::syntax::token::{Kind, is_any};

/// They join a clause to what has begun already.
const JOINING: [&str; 7] = ["EXTENDS", "IMPLEMENTS", "BY", "AT", "WITH", "DIV", "FROM"];

/// A comment, a pragma, or other text that the parser does not see.
pub struct Aside<'a> {
    pub blanks_before: &'a str,
    pub text: &'a str,
}

impl Aside<'_> {
    pub fn is_comment(&self) -> bool {
        self.text.starts_with(['/', '('])
    }

    pub fn is_conditional(&self) -> bool {
        let inside = self.text.strip_prefix('{').unwrap_or_default();
        let word = inside.trim_start().split([' ', '}']).next();
        word.is_some_and(|word| is_any(word, &["IF", "ELSIF", "ELSE", "END_IF"]))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    Opens,
    Closes,
    /// ELSE, ELSIF, UNTIL and Siemens' BEGIN, which line up with the word that opens their block.
    Branch,
    CaseLabel,
    JumpLabel,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Holds {
    /// Sections, bodies and other units. So does the file itself.
    Units,
    Declarations,
    Cases,
    Statements,
}

pub struct Word<'a> {
    pub asides: Vec<Aside<'a>>,
    pub blanks_before: &'a str,
    pub kind: Kind,
    pub text: &'a str,
    pub role: Role,
    /// Of the innermost block, which for its first and last words is their own.
    pub block: Holds,
    /// Whether a line ends between it and the word before.
    pub is_on_new_line: bool,
    /// Whether the formatter adds such an end.
    pub needs_new_line: bool,
    /// Whether a statement, a declaration or a heading starts here.
    pub begins: bool,
    /// THEN, a label's colon and their like.
    pub ends_heading: bool,
    /// Reserved, or serving as such here.
    pub is_keyword: bool,
    pub has_capitals: bool,
    pub is_instruction_list: bool,
}

impl Word<'_> {
    pub fn is_any(&self, words: &[&str]) -> bool {
        self.kind == Kind::Word && is_any(self.text, words)
    }

    pub fn ends_operand(&self) -> bool {
        use Kind::*;
        match self.kind {
            Word => !self.is_keyword,
            Quoted | Integer | Real | Temporal | String | Address | True | False => true,
            kind => matches!(kind, Close | CloseBracket | Caret),
        }
    }

    /// Whether a line that ends in it must go on.
    fn wants_more(&self) -> bool {
        let may_end = match self.kind {
            Kind::Word => !(self.is_keyword && self.is_any(&JOINING)),
            Kind::Exit | Kind::Return => true,
            _ => self.ends_operand(),
        };
        !may_end
    }

    /// Whether a line that starts with it continues the one before.
    fn continues(&self) -> bool {
        use Kind::*;
        match self.kind {
            Word => self.is_keyword && self.is_any(&JOINING),
            kind => !matches!(
                kind,
                Quoted | Hash | Address | Struct | Exit | Return | VarAccess
            ),
        }
    }
}

/// The last is `End`, which has the asides at the end of the file.
pub fn read<'a>(spelling: &Spelling<'a>) -> Vec<Word<'a>> {
    let mut words = with_asides(spelling);
    let shape = &spelling.shape;
    for &index in &shape.keywords {
        words[index].is_keyword = true;
    }
    for index in shape.instructions.iter().cloned().flatten() {
        words[index].is_instruction_list = true;
    }
    for &(first, last) in &shape.blocks {
        let block = holds(words[last].kind);
        for (index, role) in [(first, Role::Opens), (last, Role::Closes)] {
            let word = &mut words[index];
            (word.role, word.block, word.is_keyword) = (role, block, true);
        }
    }
    let mut reader = Reader::default();
    for index in 0..words.len() - 1 {
        reader.take(&mut words, index);
    }
    words
}

fn holds(closer: Kind) -> Holds {
    use Kind::*;
    match closer {
        EndVar | EndConst | EndStruct | EndUnion | EndType => Holds::Declarations,
        EndCase => Holds::Cases,
        EndProgram | EndFunction | EndFunctionBlock | EndOrganizationBlock | EndDataBlock
        | EndClass | EndInterface | EndMethod | EndProperty | EndNamespace | EndConfiguration
        | EndResource => Holds::Units,
        _ => Holds::Statements,
    }
}

fn with_asides<'a>(spelling: &Spelling<'a>) -> Vec<Word<'a>> {
    let text = spelling.text;
    let mut later = spelling.asides.iter().peekable();
    let mut at = 0;
    let words = spelling.tokens.iter().map(|token| {
        let range = match token.kind {
            Kind::End => text.len()..text.len(),
            _ => token.range(),
        };
        let is_on_new_line = text[at..range.start].contains('\n');
        let mut asides = Vec::new();
        while let Some(aside) = later.next_if(|aside| aside.start < range.start) {
            asides.push(Aside {
                blanks_before: &text[at..aside.start],
                text: text[aside.clone()].trim_ascii_end(),
            });
            at = aside.end;
        }
        let blanks_before = &text[at..range.start];
        at = range.end;
        Word {
            asides,
            blanks_before,
            kind: token.kind,
            text: text[range].trim_ascii_end(),
            role: Role::Plain,
            block: Holds::Units,
            is_on_new_line,
            needs_new_line: false,
            begins: false,
            ends_heading: false,
            is_keyword: token.kind.is_keyword() || token.kind == Kind::Region,
            has_capitals: false,
            is_instruction_list: false,
        }
    });
    words.collect()
}

#[derive(Default)]
struct Reader {
    open: Vec<Holds>,
    brackets: usize,
    /// The index of the last word that began something.
    first: usize,
}

impl Reader {
    fn take(&mut self, words: &mut [Word], index: usize) {
        let (earlier, rest) = words.split_at_mut(index);
        let Some((word, later)) = rest.split_first_mut() else {
            return;
        };
        match word.role {
            Role::Opens => self.open.push(word.block),
            Role::Closes => _ = self.open.pop(),
            _ => word.block = self.open.last().copied().unwrap_or(Holds::Units),
        }
        let before = earlier.last();
        word.is_keyword |= is_unreserved_keyword(before, word, &later[0]);
        if self.brackets == 0 {
            let is_begin = word.is_keyword && word.is_any(&["BEGIN"]);
            if is_begin || matches!(word.kind, Kind::Else | Kind::Elsif | Kind::Until) {
                word.role = Role::Branch;
            }
            word.begins = before.is_none_or(|before| begins(before, word));
            if word.begins {
                self.first = index;
                word.role = label(word, later).unwrap_or(word.role);
            }
            word.ends_heading = is_begin || ends_heading(&earlier[self.first..], word, &later[0]);
        }
        let first = earlier.get(self.first);
        let declares = word.block == Holds::Declarations
            || word.block == Holds::Units && first.is_some_and(|it| it.role == Role::Opens);
        word.has_capitals = word.is_keyword
            || declares && before.is_some_and(|before| is_built_in_type(before, word, &later[0]));
        match word.kind {
            Kind::Open | Kind::OpenBracket => self.brackets += 1,
            Kind::Close | Kind::CloseBracket => self.brackets = self.brackets.saturating_sub(1),
            _ => {}
        }
    }
}

/// Those that the parser knows by looking ahead, and so does not note.
fn is_unreserved_keyword(before: Option<&Word>, word: &Word, next: &Word) -> bool {
    const BEFORE_A_NAME: [&str; 8] = [
        "EXTENDS",
        "IMPLEMENTS",
        "USING",
        "TASK",
        "PROGRAM",
        "GOTO",
        "JMP",
        "LABEL",
    ];
    if word.is_instruction_list {
        let is_operator = word.is_on_new_line || before.is_some_and(|it| it.ends_heading);
        return is_operator && is_instruction(word, next);
    }
    if word.is_any(&["DIV"]) {
        return before.is_some_and(Word::ends_operand) && next.kind != Kind::Assign;
    }
    word.is_any(&BEFORE_A_NAME)
        && next.kind.is_name()
        && !next.is_on_new_line
        && !(next.is_keyword && next.is_any(&JOINING))
}

/// Not a label, an argument or a function, nor S or R, which may name a block's pin.
fn is_instruction(word: &Word, next: &Word) -> bool {
    #[rustfmt::skip]
    const OPERATORS: [&str; 26] = [
        "LD", "LDN", "ST", "STN", "ANDN", "ORN", "XORN", "ADD", "SUB", "MUL", "DIV", "GT",
        "GE", "EQ", "NE", "LE", "LT", "JMP", "JMPC", "JMPCN", "CAL", "CALC", "CALCN", "RET", "RETC",
        "RETCN",
    ];
    word.is_any(&OPERATORS)
        && !matches!(
            next.kind,
            Kind::Colon | Kind::Assign | Kind::Arrow | Kind::Comma
        )
}

fn begins(before: &Word, word: &Word) -> bool {
    let is_type = word.kind == Kind::Struct || word.is_any(&["UNION"]);
    let follows_access = before.is_keyword && word.is_any(&["GET", "SET"]) && !word.is_on_new_line;
    match word.role {
        Role::Opens if follows_access && before.role == Role::Plain => false,
        Role::Opens if !is_type => true,
        Role::Closes | Role::Branch => true,
        _ if matches!(word.kind, Kind::Semicolon | Kind::Assign) => {
            word.kind == Kind::Semicolon && word.is_on_new_line
        }
        _ if before.kind == Kind::Semicolon || before.ends_heading => true,
        _ if before.role == Role::Closes => true,
        _ if word.is_instruction_list => word.is_on_new_line,
        _ => word.is_on_new_line && !before.wants_more() && !word.continues(),
    }
}

fn label(word: &Word, later: &[Word]) -> Option<Role> {
    if word.role != Role::Plain || word.kind == Kind::Semicolon {
        return None;
    }
    match word.block {
        Holds::Declarations => None,
        Holds::Cases => {
            let ends = |next: &&Word| {
                next.role != Role::Plain
                    || matches!(next.kind, Kind::Colon | Kind::Semicolon | Kind::End)
            };
            let end = later.iter().find(ends)?;
            (end.kind == Kind::Colon).then_some(Role::CaseLabel)
        }
        _ => (later[0].kind == Kind::Colon).then_some(Role::JumpLabel),
    }
}

/// `so_far` is what comes before the word in its statement.
fn ends_heading(so_far: &[Word], word: &Word, next: &Word) -> bool {
    let first = so_far.first().unwrap_or(word);
    match word.kind {
        Kind::Then | Kind::Do | Kind::Repeat | Kind::Region => true,
        Kind::Of => word.block == Holds::Cases,
        Kind::Else => next.kind != Kind::Colon,
        Kind::Colon => match first.role {
            Role::Opens => first.is_any(&["ACTION", "STEP", "INITIAL_STEP"]),
            role => role != Role::Plain,
        },
        _ if word.block != Holds::Declarations => false,
        // VAR with its qualifiers, and STRUCT.
        _ => {
            let is_qualifier = |it: &Word| {
                it.is_keyword
                    && it.role == Role::Plain
                    && it.kind == Kind::Word
                    && !it.is_any(&["AT"])
            };
            let opens = |it: &Word| it.role == Role::Opens && !it.is_any(&["TYPE"]);
            let is_heading = opens(word)
                || opens(first) && is_qualifier(word) && so_far[1..].iter().all(is_qualifier);
            is_heading && !is_qualifier(next) && !next.is_any(&["OVERLAP"])
        }
    }
}

fn is_built_in_type(before: &Word, word: &Word, next: &Word) -> bool {
    let is_placed =
        matches!(before.kind, Kind::Colon | Kind::Of | Kind::To) || before.is_any(&["REF_TO"]);
    is_placed
        && word.kind == Kind::Word
        && (Elementary::named(word.text).is_some()
            || word.is_any(&["STRING", "WSTRING", "REF_TO"])
            || word.is_any(&["ARRAY"]) && next.kind == Kind::OpenBracket
            || word.is_any(&["POINTER", "REFERENCE"]) && next.kind == Kind::To)
}
