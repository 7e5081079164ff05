//! The patterns of the operator Like: `%` is any text, `_` any character, `[a-c]` and `[^a-c]` one
//! that is or is not in a list, and `\` takes away the meaning of the next.

pub fn is_like(text: &str, pattern: &str) -> bool {
    let (mut text, mut pattern) = (text, pattern);
    // What follows the last `%`, and the text that it was last tried on.
    let mut retry = None;
    loop {
        if let Some(rest) = pattern.strip_prefix('%') {
            (pattern, retry) = (rest, Some((rest, text)));
            continue;
        }
        let Some((first, later)) = split_first(text) else {
            return pattern.is_empty();
        };
        if let Some(rest) = after_match(pattern, first) {
            (text, pattern) = (later, rest);
            continue;
        }
        let Some((rest, tried)) = retry else {
            return false;
        };
        (text, pattern) = (split_first(tried).map_or("", |(_, later)| later), rest);
        retry = Some((pattern, text));
    }
}

fn split_first(text: &str) -> Option<(char, &str)> {
    let mut chars = text.chars();
    Some((chars.next()?, chars.as_str()))
}

fn split_literal(pattern: &str) -> Option<(char, &str)> {
    split_first(pattern.strip_prefix('\\').unwrap_or(pattern))
}

/// The rest of the pattern, if its first part stands for this character.
fn after_match(pattern: &str, wanted: char) -> Option<&str> {
    let list = match split_first(pattern)? {
        ('_', rest) => return Some(rest),
        ('[', list) => list,
        _ => return split_literal(pattern).and_then(|(it, rest)| (it == wanted).then_some(rest)),
    };
    let negated = list.strip_prefix('^');
    let (mut rest, mut is_listed) = (negated.unwrap_or(list), false);
    loop {
        if let Some(after) = rest.strip_prefix(']') {
            return (is_listed == negated.is_none()).then_some(after);
        }
        let (low, after) = split_literal(rest)?;
        let (high, after) = match after.strip_prefix('-').filter(|it| !it.starts_with(']')) {
            Some(end) => split_literal(end)?,
            None => (low, after),
        };
        is_listed |= (low..=high).contains(&wanted);
        rest = after;
    }
}
