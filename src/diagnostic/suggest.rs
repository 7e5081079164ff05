//! Finds the name that a misspelt one was probably meant to be.

/// Comparing costs the product of the two lengths, and nobody mistypes a name this long.
const LONGEST_NAME: usize = 80;

/// The closest candidate, ignoring case, if one is close enough. The first wins a tie.
pub fn suggest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > LONGEST_NAME {
        return None;
    }
    let name = name.to_lowercase();
    let most_edits = (name.len() / 3).clamp(1, 4);
    let near = candidates.into_iter().filter_map(|candidate| {
        if candidate.len().abs_diff(name.len()) > most_edits {
            return None;
        }
        let edits = strsim::osa_distance(&name, &candidate.to_lowercase());
        let keeps_something = edits < name.len().max(candidate.len());
        (edits <= most_edits && keeps_something).then_some((edits, candidate))
    });
    near.min_by_key(|&(edits, _)| edits).map(|(_, found)| found)
}

#[cfg(test)]
mod tests {
    use super::suggest;

    #[test]
    fn only_near_names_are_suggested() {
        let known = ["pressure", "pump", "x"];
        assert_eq!(suggest("PRESURE", known), Some("pressure"));
        assert_eq!(suggest("pmup", known), Some("pump"));
        assert_eq!(suggest("valve", known), None);
        assert_eq!(suggest("y", known), None);
    }
}
