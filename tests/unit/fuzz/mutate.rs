//! Damages inputs. Most changes to a text keep it nearly valid, so that they reach past the parser.

use fastrand::Rng;

pub const LONGEST: usize = 64 * 1024;

/// Words that can take each other's place, with spaces between them.
#[rustfmt::skip]
const FAMILIES: [&str; 14] = [
    "0 1 2 7 8 31 32 63 64 127 128 254 255 256 32767 32768 65535 65536 2147483647 2147483648 \
     4294967295 4294967296 9223372036854775807 9223372036854775808 18446744073709551615 -1 -128 \
     -2147483648 -9223372036854775808 0.0 0.5 1e38 1e308 1e-320 16#FF",
    "BOOL SINT INT DINT LINT USINT UINT UDINT ULINT BYTE WORD DWORD LWORD REAL LREAL TIME LTIME \
     DATE TOD DT LDT CHAR WCHAR STRING WSTRING TON CTU ANY ANY_NUM",
    "+ - * / ** MOD AND OR XOR AND_THEN OR_ELSE & = <> < <= > >=",
    ":= := => += REF= S= R= ?=",
    "VAR VAR_INPUT VAR_OUTPUT VAR_IN_OUT VAR_TEMP VAR_STAT VAR_INST VAR_GLOBAL VAR_EXTERNAL",
    "CONSTANT RETAIN NON_RETAIN PUBLIC PRIVATE ABSTRACT FINAL R_EDGE",
    "TRUE FALSE NULL THIS SUPER T#1s T#-106751d D#2262-01-01 TOD#23:59:59 'é$N' '' \"w\" %IX0.0 %QW1",
    "ABS SQRT LN EXPT SEL MUX MIN MAX LIMIT SHL ROR LEN MID CONCAT FIND INSERT ADD DIV GT MOVE \
     TRUNC ADR REF SIZEOF TO_INT TO_REAL TO_STRING TO_TIME LOWER_BOUND",
    "EXIT RETURN CONTINUE",
    "IF THEN ELSE ELSIF END_IF CASE OF END_CASE FOR TO DO END_FOR REPEAT UNTIL END_VAR STRUCT \
     END_STRUCT TYPE END_TYPE PROGRAM FUNCTION METHOD END_METHOD PROPERTY ACTION REGION BEGIN",
    "( ) [ ] { } , ; : . .. ^ # $ ' \" (* *) // % \\ {{ }} {IF {END_IF}",
    "true false null [] {} \"\" nan inf 2026-13-01 \"1000000000d\"",
    "&lt; &#0; &#x10FFFF; &x; <![CDATA[ ]]> <br/> <!-- -->",
    "\0 \r \u{1B} \u{A0} \u{FEFF} \u{202E} “ é ß İ 漢 🌱",
];

pub fn as_text(input: &[u8]) -> Option<&str> {
    str::from_utf8(input)
        .ok()
        .filter(|text| !text.contains('\0'))
}

pub fn change_bytes(random: &mut Rng, input: &[u8]) -> Vec<u8> {
    let mut bytes = input.to_vec();
    let at = random.usize(..=bytes.len());
    let end = bytes.len().min(at + random.usize(1..=4));
    match random.u8(..5) {
        0 => bytes.insert(at, random.u8(..)),
        1 => _ = bytes.drain(at..end),
        2 => bytes[at..end].fill(*pick(random, &[0, 0x7F, 0xFF])),
        _ => bytes[at..end.min(at + 1)].fill(random.u8(..)),
    }
    bytes
}

/// It borrows lines from `seeds`.
pub fn change_text(random: &mut Rng, text: &str, seeds: &[&[u8]]) -> Vec<u8> {
    let mut text = text.to_owned();
    let rounds = if random.u8(..4) == 0 {
        random.usize(2..8)
    } else {
        1
    };
    for _ in 0..rounds {
        let other = as_text(pick(random, seeds)).unwrap_or_default();
        text = match random.u8(..4) {
            0 => change_lines(random, &text, other),
            _ => change_words(random, &text, other),
        };
        text.truncate(text.floor_char_boundary(LONGEST));
    }
    let mut bytes = text.into_bytes();
    let at = random.usize(..bytes.len().max(1));
    match (random.u8(..40), bytes.get_mut(at)) {
        (0, Some(byte)) => *byte = random.u8(..),
        (1, _) => bytes.truncate(at),
        _ => {}
    }
    bytes
}

pub fn pick<'a, T>(random: &mut Rng, items: &'a [T]) -> &'a T {
    &items[random.usize(..items.len())]
}

fn change_lines(random: &mut Rng, text: &str, other: &str) -> String {
    let mut lines: Vec<_> = text.split('\n').collect();
    let (here, there) = (random.usize(..lines.len()), random.usize(..lines.len()));
    match random.u8(..4) {
        0 => _ = lines.remove(here),
        1 => lines.swap(here, there),
        2 => lines.insert(here, lines[there]),
        _ => {
            let others: Vec<_> = other.split('\n').collect();
            let run = others[random.usize(..others.len())..]
                .iter()
                .take(random.usize(1..6));
            lines.splice(here..here, run.copied());
        }
    }
    lines.join("\n")
}

fn change_words(random: &mut Rng, text: &str, other: &str) -> String {
    let mut pieces = pieces_of(text);
    let solid: Vec<_> = (0..pieces.len())
        .filter(|&at| !pieces[at].trim().is_empty())
        .collect();
    if solid.is_empty() {
        return other.to_owned();
    }
    let at = *pick(random, &solid);
    let word = pieces[at];
    let stranger = {
        let family = *pick(random, &FAMILIES);
        member(random, family)
    };
    let replacement = match random.u8(..16) {
        0 => String::new(),
        1 => stranger.to_owned(),
        2 => format!("{word}{stranger}"),
        3 => pieces[at..]
            .iter()
            .take(random.usize(1..6))
            .copied()
            .collect::<String>()
            .repeat(random.usize(2..300)),
        4 => format!(
            "{word}{}",
            pick(random, &["[1]", "^", ".0", "()", ".Q", "[0, 0]"])
        ),
        5 => format!("{}({word})", member(random, FAMILIES[7])),
        6 => format!("({word} {} {stranger})", member(random, FAMILIES[2])),
        _ => relative(random, word, &pieces)
            .unwrap_or(stranger)
            .to_owned(),
    };
    pieces[at] = &replacement;
    pieces.concat()
}

fn member(random: &mut Rng, family: &'static str) -> &'static str {
    let members: Vec<_> = family.split(' ').collect();
    members[random.usize(..members.len())]
}

/// Another word of the same family, or for a name another name in the same text.
fn relative<'a>(random: &mut Rng, word: &str, pieces: &[&'a str]) -> Option<&'a str> {
    let is_number = word.starts_with(|c: char| c.is_ascii_digit());
    let holds_word = |family: &&str| {
        family
            .split(' ')
            .any(|known| known.eq_ignore_ascii_case(word))
    };
    match FAMILIES.into_iter().find(holds_word) {
        Some(family) => Some(member(random, family)),
        None if is_number => Some(member(random, FAMILIES[0])),
        None => {
            let names = pieces
                .iter()
                .filter(|piece| piece.contains(char::is_lowercase));
            random.choice(names.copied().collect::<Vec<_>>())
        }
    }
}

/// Words, operators and single characters, which join to give the text again.
fn pieces_of(text: &str) -> Vec<&str> {
    let class = |c: char| match c {
        _ if c.is_alphanumeric() || c == '_' => Some(true),
        ':' | '=' | '*' => Some(false),
        _ => None,
    };
    let mut pieces = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = match class(first) {
            None => first.len_utf8(),
            same => rest.find(|c| class(c) != same).unwrap_or(rest.len()),
        };
        pieces.push(&rest[..length]);
        rest = &rest[length..];
    }
    pieces
}
