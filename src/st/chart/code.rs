//! ST that is put together from pieces, each of which knows the element that it stands for.

use crate::st::source::drawing::{Place, Text};

#[derive(Clone, Default, PartialEq)]
pub struct Code(Vec<Text>);

impl Code {
    pub fn new(text: impl Into<String>, place: &Place) -> Self {
        Self(vec![Text::new(text, place)])
    }

    pub fn of(text: &Text) -> Self {
        Self(vec![text.clone()])
    }

    pub fn text(mut self, text: impl Into<String>, place: &Place) -> Self {
        self.0.push(Text::new(text, place));
        self
    }

    pub fn then(mut self, more: Self) -> Self {
        self.push(more);
        self
    }

    pub fn push(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    pub fn between(self, before: &str, after: &str, place: &Place) -> Self {
        Self::new(before, place).then(self).text(after, place)
    }

    pub fn joined(all: impl IntoIterator<Item = Self>, mark: &str, place: &Place) -> Self {
        let joined = (all.into_iter()).reduce(|left, right| left.text(mark, place).then(right));
        joined.unwrap_or_default()
    }

    pub fn assigned(self, value: Self, place: &Place) -> Self {
        self.text(" := ", place).then(value).text(";\n", place)
    }

    pub fn only_if(self, condition: Self, place: &Place) -> Self {
        let opening = condition.between("IF ", " THEN\n", place);
        opening.then(self).text("END_IF;\n", place)
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn into_texts(self) -> Vec<Text> {
        self.0
    }
}

/// What a wire carries: terms in series, each of which can stand beside AND as it is.
/// With none it is the left rail's power.
#[derive(Clone, Default)]
pub struct Signal(Vec<Code>);

impl From<Code> for Signal {
    fn from(term: Code) -> Self {
        Self(vec![term])
    }
}

impl Signal {
    pub fn is_rail(&self) -> bool {
        self.0.is_empty()
    }

    pub fn size(&self) -> usize {
        self.0.iter().map(Code::size).sum()
    }

    pub fn reads_hidden(&self) -> bool {
        let mut texts = self.0.iter().flat_map(|term| &term.0);
        texts.any(|it| it.text.starts_with("__"))
    }

    pub fn and(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }

    pub fn not(self, place: &Place) -> Self {
        match self.0.len() {
            0 | 1 => self.code(place).between("NOT ", "", place).into(),
            _ => self.code(place).between("NOT (", ")", place).into(),
        }
    }

    /// Branches in parallel. What they share before they part is written once.
    pub fn any(mut branches: Vec<Self>, place: &Place) -> Self {
        let Some(first) = branches.first() else {
            return Code::new("FALSE", place).into();
        };
        let is_shared = |&(at, term): &(usize, &Code)| {
            (branches.iter()).all(|branch| branch.0.get(at) == Some(term))
        };
        let shared = first.0.iter().enumerate().take_while(is_shared).count();
        let mut terms = first.0[..shared].to_vec();
        for branch in &mut branches {
            branch.0.drain(..shared);
        }
        if !branches.iter().any(Self::is_rail) {
            let branches = branches.into_iter().map(|branch| branch.code(place));
            terms.push(Code::joined(branches, " OR ", place).between("(", ")", place));
        }
        Self(terms)
    }

    pub fn code(self, place: &Place) -> Code {
        match self.is_rail() {
            true => Code::new("TRUE", place),
            false => Code::joined(self.0, " AND ", place),
        }
    }
}
