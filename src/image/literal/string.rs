//! Quoted text and its `$` escapes.

use std::borrow::Cow;

use super::LiteralError;

enum Piece {
    Character(char),
    /// A byte or UTF-16 unit given in hexadecimal.
    Unit(u16),
}

/// Reads `'it$'s'` as UTF-8. `$hh` gives that very byte.
pub fn parse_string(literal: &str) -> Result<Vec<u8>, LiteralError> {
    let mut bytes = Vec::with_capacity(literal.len());
    read_pieces(literal, '\'', 2, |piece| match piece {
        Piece::Character(c) => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        Piece::Unit(unit) => bytes.push(unit as u8),
    })?;
    Ok(bytes)
}

/// Reads `"say $"hi$""` as UTF-16. `$hhhh` gives that very unit.
pub fn parse_wide_string(literal: &str) -> Result<Vec<u16>, LiteralError> {
    let mut units = Vec::with_capacity(literal.len());
    read_pieces(literal, '"', 4, |piece| match piece {
        Piece::Character(c) => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
        Piece::Unit(unit) => units.push(unit),
    })?;
    Ok(units)
}

fn read_pieces(
    literal: &str,
    mark: char,
    hex_digits: usize,
    mut push: impl FnMut(Piece),
) -> Result<(), LiteralError> {
    let opened = literal.strip_prefix(mark);
    let inside = opened.and_then(|rest| rest.strip_suffix(mark));
    let mut rest = inside.ok_or(LiteralError::Quotes(mark))?.chars();
    while let Some(c) = rest.next() {
        push(match c {
            '$' => read_escape(&mut rest, hex_digits).ok_or(LiteralError::Escape(hex_digits))?,
            _ if c == mark => return Err(LiteralError::Quotes(mark)),
            _ => Piece::Character(c),
        });
    }
    Ok(())
}

fn read_escape(rest: &mut std::str::Chars, hex_digits: usize) -> Option<Piece> {
    let first = rest.next()?;
    Some(Piece::Character(match first.to_ascii_uppercase() {
        '$' | '\'' | '"' => first,
        'L' | 'N' => '\n',
        'P' => '\x0C',
        'R' => '\r',
        'T' => '\t',
        _ => {
            let mut unit = first.to_digit(16)?;
            for _ in 1..hex_digits {
                unit = unit * 16 + rest.next()?.to_digit(16)?;
            }
            return Some(Piece::Unit(unit as u16));
        }
    }))
}

/// The STRING or WSTRING literal for some text. It holds no control characters.
pub fn quote(text: &str, wide: bool) -> String {
    let mark = if wide { '"' } else { '\'' };
    let mut literal = String::from(mark);
    for c in text.chars() {
        match c {
            '\n' => literal.push_str("$N"),
            '\r' => literal.push_str("$R"),
            '\t' => literal.push_str("$T"),
            _ if c == '$' || c == mark => literal.extend(['$', c]),
            _ if c.is_control() && wide => literal.push_str(&format!("${:04X}", u32::from(c))),
            _ if c.is_control() => {
                for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                    literal.push_str(&format!("${byte:02X}"));
                }
            }
            _ => literal.push(c),
        }
    }
    literal.push(mark);
    literal
}

/// The text of a STRING: UTF-8 if it is that, and otherwise Windows-1252.
pub fn decode_narrow(bytes: &[u8]) -> Cow<'_, str> {
    let legacy = encoding_rs::WINDOWS_1252;
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => legacy.decode_without_bom_handling(bytes).0,
    }
}
