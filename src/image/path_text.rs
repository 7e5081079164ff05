//! The spelling of paths, for all that must take one apart with no program at hand.
//!
//! A path is names and indexes, as in `Main.beds[2].open`. A name in double quotes may hold any
//! mark, and a location such as `%IX0.1` is one name.

/// Where any of `marks` stands outside double quotes.
pub fn unquoted(text: &str, marks: &[char]) -> impl Iterator<Item = usize> {
    let mut quoted = false;
    text.char_indices().filter_map(move |(at, c)| {
        quoted ^= c == '"';
        (!quoted && marks.contains(&c)).then_some(at)
    })
}

/// Where the path of each variable round this one ends, and then its own.
pub fn prefix_ends(path: &str) -> impl Iterator<Item = usize> {
    // The dot in `%IX0.1` starts no member.
    let starts_a_step = |at: &usize| {
        let after_dot = path[*at..].strip_prefix('.');
        !after_dot.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let steps = unquoted(path, &['.', '[']).filter(starts_a_step);
    steps.chain([path.len()])
}

/// The first and last of an index that may span elements, as `1..4` does.
pub fn index_range(index: &str) -> Option<(i64, i64)> {
    let (low, high) = index.split_once("..").unwrap_or((index, index));
    Some((low.parse().ok()?, high.parse().ok()?))
}

/// A path's template, and the text of each index.
pub fn split_indexes(text: &str) -> Option<(String, Vec<&str>)> {
    let (mut template, mut indexes) = (String::new(), Vec::new());
    let mut rest = text.trim();
    while let Some(open) = unquoted(rest, &['[']).next() {
        let (inside, after) = rest[open + 1..].split_once(']')?;
        template.push_str(&rest[..=open]);
        template.extend(inside.matches(','));
        template.push(']');
        indexes.extend(inside.split(',').map(str::trim));
        rest = after;
        if !(rest.is_empty() || rest.starts_with(['.', '['])) {
            return None;
        }
    }
    template.push_str(rest);
    let well_formed = !template.is_empty()
        && !template.starts_with(['.', '['])
        && !template.ends_with('.')
        && template.matches('"').count() % 2 == 0
        && unquoted(&template, &['[', ',']).count() == indexes.len()
        && unquoted(&template, &[' ', '*']).next().is_none()
        && !template.contains(char::is_control);
    well_formed.then_some((template, indexes))
}

/// The path of what holds a variable, which is empty at the top.
pub fn parent(path: &str) -> &str {
    let end = prefix_ends(path).filter(|end| *end < path.len()).last();
    &path[..end.unwrap_or(0)]
}

/// The last name with its indexes: `beds[2]` of `Main.beds[2]`.
pub fn last_name(path: &str) -> &str {
    let dot = prefix_ends(path)
        .filter(|end| path[*end..].starts_with('.'))
        .last();
    &path[dot.map_or(0, |dot| dot + 1)..]
}

/// The `[1][2,3]` that a path ends in.
pub fn last_indexes(path: &str) -> &str {
    let name = last_name(path);
    &name[unquoted(name, &['[']).next().unwrap_or(name.len())..]
}

/// An element's array, and the text between its brackets.
pub fn split_element(path: &str) -> Option<(&str, &str)> {
    let array = parent(path);
    Some((
        array,
        path[array.len()..].strip_prefix('[')?.strip_suffix(']')?,
    ))
}

/// What all spellings of a path share, whatever their case and needless quotes.
pub fn key_of(path: &str) -> String {
    let mut key = String::with_capacity(path.len());
    for (number, piece) in path.split('"').enumerate() {
        // Quotes make no other name, but they do keep `"a.b"` from being the `b` in `a`.
        let needs_quotes = number % 2 == 1 && piece.contains(['.', '[', ']', ',']);
        let quote = if needs_quotes { "\"" } else { "" };
        key.extend([quote, &piece.to_lowercase(), quote]);
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_locations_hide_their_marks() {
        let parts = |path| (parent(path), last_name(path), last_indexes(path));
        assert_eq!(parts("Main"), ("", "Main", ""));
        assert_eq!(parts("Main.beds[2].open"), ("Main.beds[2]", "open", ""));
        assert_eq!(
            parts("Main.m[1][2,-3]"),
            ("Main.m[1]", "m[1][2,-3]", "[1][2,-3]")
        );
        assert_eq!(parts("%IX0.1"), ("", "%IX0.1", ""));
        assert_eq!(parts("Db.\"a.b[1]\""), ("Db", "\"a.b[1]\"", ""));
        assert_eq!(split_element("a[1].b[22]"), Some(("a[1].b", "22")));
        assert_eq!(split_element("a[1].b"), None);
    }
}
