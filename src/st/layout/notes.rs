//! What a declaration says for people: its comment, label, unit, range and alarm.

use super::Placer;
use crate::diagnostic::codes::types::{BAD_ALARM, BAD_RANGE};
use crate::image::{Elementary, Notes, Severity, literal};
use crate::st::syntax::ast::{self, Attribute};
use crate::st::types::Ty;

impl Placer<'_, '_> {
    pub(super) fn notes(&mut self, declaration: &ast::Variable, ty: Ty) -> Notes {
        let attribute = |name| ast::attribute(&declaration.attributes, name);
        let text = |name| attribute(name)?.value.as_deref().map(str::to_owned);
        Notes {
            comment: declaration.comment.as_deref().map(str::to_owned),
            label: text("label").filter(|label| !label.trim().is_empty()),
            unit: text("unit"),
            range: attribute("range").and_then(|range| self.declared_range(range, ty)),
            alarm: attribute("alarm").map(|alarm| self.declared_alarm(alarm, ty)),
            severity: attribute("severity").and_then(|it| self.declared_severity(it)),
        }
    }

    fn declared_alarm(&mut self, attribute: &Attribute, ty: Ty) -> String {
        let single = self.types.innermost(ty);
        let is_flag = self.types.elementary(single) == Some(Elementary::Bool);
        if !is_flag && self.types.record(single).is_none() {
            let message = format!("{} cannot be an alarm", self.types.name(single));
            let help = "put it on a BOOL or a LatchedAlarm; LimitAlarm watches a number";
            self.report.add(BAD_ALARM, attribute.span, message, help);
        }
        attribute.value.as_deref().unwrap_or_default().trim().into()
    }

    fn declared_severity(&mut self, attribute: &Attribute) -> Option<Severity> {
        let name = attribute.value.as_deref().unwrap_or_default();
        let severity = Severity::named(name.trim());
        if severity.is_none() {
            let message = format!("`{}` is not a severity", name.escape_debug());
            let help = "write 'low', 'medium', 'high' or 'critical'";
            self.report.add(BAD_ALARM, attribute.span, message, help);
        }
        severity
    }

    /// Whoever writes a range trusts it to keep bad values out, so one that cannot is reported.
    fn declared_range(&mut self, attribute: &Attribute, ty: Ty) -> Option<[f64; 2]> {
        use Elementary::{Bool, Date, Dt};
        let single = self.types.innermost(ty);
        let base = self.types.elementary(single);
        let text = attribute.value.as_deref().unwrap_or_default();
        let range = (text.split_once(".."))
            .and_then(|(low, high)| Some([limit(low, base)?, limit(high, base)?]));
        let has_order = base.is_some_and(|base| !matches!(base, Bool | Date | Dt))
            || self.types.values_of(single).is_some();
        let (message, help) = match range {
            _ if !has_order => (
                format!("a range has no effect on {}", self.types.name(single)),
                "put it on a number, a duration or a time of day, or on an array of them",
            ),
            None => (
                "this range cannot be read, so it has no effect".to_owned(),
                "write two literals, as in '0..16', '-2.5..2.5' or 'T#1m..T#2h'",
            ),
            Some([low, high]) if low <= high => return range,
            Some(_) => (
                "no value is within this range".to_owned(),
                "put the lower limit first",
            ),
        };
        self.report.add(BAD_RANGE, attribute.span, message, help);
        range
    }
}

fn limit(text: &str, base: Option<Elementary>) -> Option<f64> {
    let text = text.trim();
    let time = || {
        let (_, nanos) = literal::parse_temporal(text).ok()?;
        let base = base.filter(|base| base.is_temporal())?;
        Some(nanos as f64 / base.nanos_in_range_unit() as f64)
    };
    (text.parse().ok())
        .or_else(|| literal::parse_real(text).ok())
        .or_else(|| literal::parse_integer(text).ok().map(|whole| whole as f64))
        .or_else(time)
}
