//! Whether Siemens' `bits AT word` can use its variable's own bytes.

use super::s7_layout::{NoS7Layout, S7Layout};
use super::{Placer, S7Part};
use crate::diagnostic::codes::syntax::UNSUPPORTED;
use crate::diagnostic::codes::types::BAD_DECLARATION;
use crate::st::names::VarId;
use crate::st::source::Span;
use crate::st::types::{Class, Ty};

pub enum Sight {
    /// The variable's own bytes will do.
    Direct,
    Translated {
        view: Vec<S7Part>,
        viewed: Vec<S7Part>,
    },
}

impl Placer<'_, '_> {
    /// How `id` sees the variable that it lies over.
    pub fn sight(&mut self, id: VarId, viewed: VarId) -> Option<Sight> {
        let [ty, viewed_ty] = [id, viewed].map(|id| self.typer().type_of(id));
        if self.types.same(ty, viewed_ty) {
            return Some(Sight::Direct);
        }
        let [name, over] = [id, viewed].map(|id| self.names[id].name.clone());
        let span = self.names[id].span;
        let are_bytes = self.holds_only_bytes(ty) && self.holds_only_bytes(viewed_ty);
        let sight = match (self.s7_layout(ty), self.s7_layout(viewed_ty)) {
            _ if are_bytes => {
                (self.size_of(ty) <= self.size_of(viewed_ty)).then_some(Sight::Direct)
            }
            (Ok(view), Ok(viewed))
                if view
                    .parts
                    .iter()
                    .any(|p| p.end() > viewed.bits_taken.max(8)) =>
            {
                None
            }
            (Ok(view), Ok(viewed)) if view.parts.iter().all(|part| viewed.parts.contains(part)) => {
                Some(Sight::Direct)
            }
            (Ok(view), Ok(viewed)) => Some(Sight::Translated {
                view: view.parts,
                viewed: viewed.parts,
            }),
            (Err(why), _) | (_, Err(why)) => return self.refuse_view(&name, why, span),
        };
        sight.or_else(|| {
            let message = format!("`{name}` is larger than `{over}`, which it lies over");
            self.report.refuse(
                BAD_DECLARATION,
                span,
                message,
                "give the view a smaller type",
            )
        })
    }

    /// An array of them is laid out alike, however long.
    fn holds_only_bytes(&mut self, ty: Ty) -> bool {
        let element = self.types.innermost(ty);
        matches!(self.types.class(element), Class::Integer | Class::Char)
            && self.size_of(element) == 1
    }

    fn refuse_view<T>(&mut self, name: &str, why: NoS7Layout, span: Span) -> Option<T> {
        let (why, help) = match why {
            NoS7Layout::Holds(Ty::ERROR) => return None,
            NoS7Layout::Holds(ty) => (
                format!("an S7 holds {} in another form", self.types.name(ty)),
                "use a conversion function; for a string, use LEN(s), s[i] and the string functions",
            ),
            NoS7Layout::TooManyParts => (
                format!(
                    "it or its variable has more than {} parts",
                    S7Layout::MOST_PARTS
                ),
                "copy the piece that you need to a smaller variable, and view that",
            ),
        };
        let message = format!("the view `{name}` is not supported: {why}");
        self.report.refuse(UNSUPPORTED, span, message, help)
    }
}
